import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

const TAIL = Buffer.from('0000ffff', 'hex');
const SYNC = { finishFlush: constants.Z_SYNC_FLUSH };

/** The element that accepts the first valid offer of permessage-deflate, if there is one. */
export function accept(extensions, has) {
  const offers = extensions.split(/ *, */).filter((offer) => offer.startsWith('permessage-deflate'));
  const answers = offers
    .slice(0, has('fallback') ? 1 : undefined)
    .flatMap((offer) => answer(offer, has) ?? []);
  return has('one-offer') ? answers.join(', ') : answers[0];
}

function answer(offer, has) {
  const text = has('quoted-value') ? offer : offer.replaceAll('"', '');
  const pairs = text
    .split(/ *; */)
    .slice(1)
    .map((pair) => pair.split('='));
  const asked = Object.fromEntries(pairs);
  const sizes = pairs.flatMap(([name, value]) => (name.endsWith('bits') && value) || []);
  // Each rule is named for the fault of not applying it.
  const breaches = {
    'unknown-parameter': pairs.some(([name]) => !/^(server|client)_/.test(name)),
    'repeated-parameter': Object.keys(asked).length < pairs.length,
    'window-out-of-range': sizes.some((size) => !(size >= 8 && size <= 15)),
    'window-leading-zero': sizes.some((size) => size.startsWith('0')),
    'window-without-value': 'server_max_window_bits' in asked && !asked.server_max_window_bits,
    'needless-value': pairs.some(([name, value]) => name.endsWith('takeover') && value),
  };
  if (Object.entries(breaches).some(([fault, breached]) => breached && !has(fault))) return undefined;
  const bits = has('window-confirmed') ? 15 : asked.server_max_window_bits;
  return [
    'permessage-deflate',
    has('response') && 'server_max_window_bits=16',
    'server_no_context_takeover' in asked && !has('no-context-confirmed') && 'server_no_context_takeover',
    has('forgetful') && 'client_no_context_takeover',
    bits && `server_max_window_bits=${bits}`,
    has('browser-offer') && 'client_max_window_bits' in asked && 'client_max_window_bits',
    (has('unasked-client-window') || (has('client-window-hint') && asked.client_max_window_bits)) &&
      'client_max_window_bits=15',
  ]
    .filter(Boolean)
    .join('; ');
}

/** The two windows of a connection whose 101 was `reply`. */
export class Compression {
  #received = Buffer.alloc(0);
  #sent = Buffer.alloc(0);
  #reply;
  #has;

  constructor(reply, has) {
    this.#reply = reply;
    this.#has = has;
  }

  /** The message, or nothing if it cannot be read. */
  inflate(pieces) {
    const has = this.#has;
    const payload = Buffer.concat(has('first-fragment-only') ? pieces.slice(0, 1) : pieces);
    if (has('no-stored-blocks') && (payload[0] & 6) === 0) return undefined;
    if (has('no-final-blocks') && payload[0] & 1) return undefined;
    const firstBlock = has('first-block-only') && payload.subarray(0, payload.indexOf(TAIL));
    let [rest, message] = [Buffer.concat([firstBlock || payload, TAIL]), Buffer.alloc(0)];
    if (has('client-context')) this.#received = Buffer.alloc(0);
    try {
      while (rest.length > 0) {
        const known = has('zeroed-window') ? Buffer.alloc(32_768) : this.#received;
        const dictionary =
          known.length > 0 ? known.subarray(has('small-window') ? -16_384 : -32_768) : undefined;
        const { buffer, engine } = inflateRawSync(rest, { ...SYNC, dictionary, info: true });
        message = Buffer.concat([message, buffer]);
        rest = rest.subarray(has('after-final-block') ? rest.length : engine.bytesWritten);
        const forgets = rest.length > 0 && has('context-past-final-block');
        this.#received = Buffer.concat(forgets ? [] : [this.#received, buffer]);
      }
    } catch {
      if (!has('ignores-zlib-errors')) return undefined;
    }
    return has('one-output-buffer') ? message.subarray(0, 16_384) : message;
  }

  /** Takes note of a message that came uncompressed. */
  pass(message) {
    if (this.#has('context-past-uncompressed')) this.#received = Buffer.concat([this.#received, message]);
  }

  /** The payload, or nothing for a message that goes uncompressed. */
  deflate(message) {
    const has = this.#has;
    if (has('never-compresses')) return undefined;
    if (has('final-blocks'))
      return Buffer.concat([
        deflateRawSync(message.subarray(0, 3)),
        deflateRawSync(message.subarray(3), { windowBits: 9 }),
        Buffer.of(0),
      ]);
    const agreed = /server_max_window_bits=(\d+)/.exec(this.#reply)?.[1];
    const windowBits = agreed >= 8 && agreed < 15 && !has('server-window') ? Number(agreed) : 15;
    const alone = this.#reply.includes('server_no_context_takeover') && !has('server-no-context');
    const dictionary = alone || this.#sent.length === 0 ? undefined : this.#sent;
    this.#sent = Buffer.concat([this.#sent, message]);
    if (message.length < 10 && has('server-context')) return undefined;
    const blocks = deflateRawSync(message, { ...SYNC, windowBits, dictionary });
    return has('tail-removed') ? blocks : blocks.subarray(0, -4);
  }
}
