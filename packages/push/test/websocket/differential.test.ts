// Our reader, writer and negotiation, against those of `ws`.
import { constants, deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { PerMessageDeflate, Receiver, Sender, extension } from 'ws';
import '../../../../test/support/seed.ts';
import { extensionOffers, negotiateDeflate } from '../../src/websocket/extensions.ts';
import { FrameReader } from '../../src/websocket/frame-reader.ts';
import { compressingEncoder, encodeMessage } from '../../src/websocket/frames.ts';
import { Inbox } from '../../src/websocket/inbox.ts';
import { Inflater } from '../../src/websocket/inflater.ts';
import { PayloadBuffer } from '../../src/websocket/payload.ts';
import { frame as plainFrame } from '../support/hub-clients.ts';

const runs = (factor) => ({ numRuns: fc.readConfigureGlobal().numRuns * factor });
const show = (data) => (typeof data === 'string' ? `text ${data}` : `bytes ${data.toString('base64')}`);

/** What `ws` finds in these reads, up to a close frame or a fault. */
async function theirs(reads, { maxPayload, compress, isServer = true }) {
  const found = [];
  const deflate = new PerMessageDeflate({ isServer: true, maxPayload });
  deflate.accept([{}]);
  const extensions = compress ? { 'permessage-deflate': deflate } : {};
  let concluded;
  const receiver = new Receiver({ isServer, maxPayload, extensions })
    .on('message', (data, binary) => found.push(show(binary ? data : data.toString())))
    .on('ping', (payload) => found.push(`ping ${show(payload)}`))
    .on('conclude', (code, reason) => found.push(`close ${code} ${reason}`))
    .on('conclude', () => concluded())
    .on('error', () => {});
  for (const read of reads) {
    if (receiver.writableEnded) break;
    const error = await new Promise((resolve) => {
      // It does not call back for the read that holds a close frame.
      concluded = resolve;
      receiver.write(Buffer.from(read), resolve);
    });
    if (!error) continue;
    const code = Object.getOwnPropertySymbols(error).find((key) => key.description === 'status-code');
    found.push(`fault ${error[code]}`);
    break;
  }
  deflate.cleanup();
  return found;
}

/** The same of ours. As on our server, each read is in one buffer, which is then overwritten. */
async function ours(reads, { maxPayload, compress, alignment }) {
  const found = [];
  const owner = {
    beforeRead() {},
    afterRead() {},
    onMessage: (data) => void found.push(() => show(data)),
    onPing: (payload) => void found.push(() => `ping ${show(payload)}`),
    onCloseFrame: (code, reason) => void found.push(() => `close ${code} ${reason}`),
    onFault: ({ closeCode }) => void found.push(() => `fault ${closeCode}`),
  };
  const inflater = compress ? new Inflater(maxPayload, true) : undefined;
  const inbox = new Inbox({ pause() {}, resume() {} }, owner, maxPayload, inflater);
  for (const read of reads) {
    const shared = Buffer.concat([Buffer.alloc(alignment), read]).subarray(alignment);
    inbox.received(shared);
    shared.fill(0xaa);
  }
  await new Promise((resolve) => inbox.afterInput(resolve));
  const lines = found.map((line) => line());
  // A fault in a compressed message does not stop the read that held it. It is the peer that ignores the rest.
  const fault = lines.findIndex((line) => line.startsWith('fault'));
  return fault === -1 ? lines : lines.slice(0, fault + 1);
}

const key = fc.uint8Array({ minLength: 4, maxLength: 4 });
const size = fc.oneof(
  { weight: 12, arbitrary: fc.nat(300) },
  { weight: 4, arbitrary: fc.constantFrom(0, 125, 126, 127, 255, 256, 257, 999, 1000, 1001) },
  { weight: 1, arbitrary: fc.constantFrom(65_535, 65_536) },
);
const text = fc.string({ unit: fc.oneof(fc.constantFrom('a', '\ufffd', '\ufeff'), character()) });
const NOT_UTF8 = ['c0af', 'eda080', 'f4908080', 'e282', 'ff', '80', 'efbfbdc3'];
const notText = fc
  .tuple(text, fc.constantFrom(...NOT_UTF8))
  .map(([start, hex]) => Buffer.concat([Buffer.from(start), Buffer.from(hex, 'hex')]));
const bytes = fc
  .tuple(size, fc.uint8Array({ minLength: 1 }))
  .map(([length, fill]) => Buffer.alloc(length, fill));
const utf8 = fc.tuple(text, fc.nat(30)).map(([unit, count]) => Buffer.from(unit.repeat(count)));

function character() {
  return fc.string({ unit: 'binary', minLength: 1, maxLength: 1 });
}

function frame(first, payload, mask) {
  const options = { fin: true, opcode: 0, mask: true, generateMask: (target) => target.set(mask) };
  const whole = Buffer.concat(
    Sender.frame(Buffer.from(payload), { ...options, maskBuffer: Buffer.alloc(4) }),
  );
  whole[0] = first;
  return whole;
}

function split(whole, cuts) {
  const offsets = [0, ...cuts.map((cut) => cut % (whole.length + 1)).sort((a, b) => a - b), whole.length];
  return offsets.slice(1).map((end, index) => whole.subarray(offsets[index], end));
}

const control = fc
  .tuple(fc.constantFrom(0x89, 0x8a), fc.uint8Array({ maxLength: 125, size: 'max' }), key)
  .map((parts) => frame(...parts));
const closeCode = fc.oneof(fc.integer({ min: 999, max: 1016 }), fc.constantFrom(0, 2999, 3000, 4999, 5000));
const close = fc
  .tuple(
    closeCode,
    fc.oneof(
      text.map((reason) => Buffer.from(reason)),
      notText,
    ),
    fc.constantFrom(0, 1, 2, 125, 125, 125),
    key,
  )
  .map(([code, reason, most, mask]) => frame(0x88, [code >> 8, code & 0xff, ...reason].slice(0, most), mask));
const message = fc.record({
  content: fc.oneof(
    { weight: 8, arbitrary: fc.tuple(fc.constant(1), utf8) },
    { weight: 8, arbitrary: fc.tuple(fc.constant(2), bytes) },
    { weight: 1, arbitrary: fc.tuple(fc.constant(1), notText) },
  ),
  deflated: fc.boolean(),
  repeated: fc.boolean(),
  cuts: fc.array(fc.nat(), { maxLength: 3 }),
  between: fc.option(control),
  mask: key,
});

/** The frames of these messages. Compressed ones refer back to those before, as a browser's do. */
function framesOf(messages, compress) {
  let dictionary = Buffer.alloc(1);
  return messages
    .flatMap((item) => (item.repeated ? [item, item] : [item]))
    .flatMap(({ content: [opcode, data], deflated, cuts, between, mask }) => {
      let [first, payload] = [opcode, data];
      if (compress && deflated) {
        const earlier = dictionary.length > 1 ? { dictionary: dictionary.subarray(1) } : {};
        payload = deflateRawSync(data, { ...earlier, finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4);
        dictionary = Buffer.concat([dictionary, data]);
        first |= 0x40;
      }
      return split(payload, cuts).flatMap((piece, index) => [
        ...(index === 1 && between ? [between] : []),
        frame((index === 0 ? first : 0) | (index === cuts.length ? 0x80 : 0), piece, mask),
      ]);
    });
}

const reading = {
  alignment: fc.nat(3),
  cuts: fc.oneof(fc.array(fc.nat(), { maxLength: 12 }), fc.constant([...Array(60).keys()])),
};

async function expectAgreement(frames, { cuts, ...settings }) {
  const reads = split(Buffer.concat(frames), cuts).filter((read) => read.length > 0);
  expect(await ours(reads, settings)).toEqual(await theirs(reads, settings));
}

it('reads messages as ws does, in any fragments and any reads', async () => {
  const settings = fc.record({ ...reading, compress: fc.boolean(), maxPayload: fc.constantFrom(1000, 1e6) });
  const messages = fc.array(message, { maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(messages, close, settings, async (list, last, chosen) => {
      // We inflate a message when it is whole, and `ws` by the fragment: a ping inside one that is too large differs.
      const limited = chosen.compress && chosen.maxPayload === 1000;
      const sent = limited ? list.map((item) => ({ ...item, between: null })) : list;
      await expectAgreement([...framesOf(sent, chosen.compress), last, plainFrame(0x81, 'late')], chosen);
    }),
    runs(4),
  );
});

it('finds the faults that ws finds when a header is damaged, or a frame is missing', async () => {
  const settings = fc.record({ ...reading, compress: fc.constant(false), maxPayload: fc.constant(70_000) });
  const messages = fc.array(message, { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(messages, close, fc.nat(), fc.nat(18), settings, async (list, last, at, bit, chosen) => {
      const frames = [...framesOf(list, false), last].map((whole) => Buffer.from(whole));
      if (bit < 16) frames[at % frames.length][bit >> 3] ^= 1 << (bit & 7);
      else frames.splice(at % frames.length, 1);
      await expectAgreement(frames, chosen);
    }),
    runs(4),
  );
});

it('judges every first byte as ws does, outside a message and inside one', async () => {
  const settings = { cuts: [], alignment: 0, compress: true, maxPayload: 1000 };
  for (let first = 0; first < 256; first++) {
    const probe = plainFrame(first, first & 0x40 ? Buffer.of(0) : '');
    await expectAgreement([probe], settings);
    await expectAgreement([plainFrame(0x01, 'a'), probe], settings);
  }
  for (const length of ['0000000100000000', '0020000000000000', 'ffffffffffffffff', '0000000000000001']) {
    await expectAgreement([Buffer.from(`82ff${length}0000000061`, 'hex')], settings);
  }
});

it('writes frames that ws would write, and compressed ones that it reads', async () => {
  const data = fc.oneof(bytes, utf8.map(String), fc.constant('a lone \ud800'));
  await fc.assert(
    fc.asyncProperty(data, fc.integer({ min: 8, max: 15 }), async (sent, windowBits) => {
      const options = { fin: true, opcode: typeof sent === 'string' ? 1 : 2 };
      const expected = Buffer.concat(Sender.frame(Buffer.from(sent), options));
      expect(expected.equals(encodeMessage({ data: sent }))).toBe(true);
      const settings = { isServer: false, compress: true, maxPayload: 1e6 };
      const written = compressingEncoder(windowBits)({ data: sent });
      expect(await theirs([written], settings)).toEqual(await theirs([expected], settings));
    }),
  );
});

it('answers an offer of compression as ws does', () => {
  const name = fc.constantFrom(
    ...['server', 'client'].flatMap((side) => [`${side}_no_context_takeover`, `${side}_max_window_bits`]),
    'other',
  );
  const value = fc.constantFrom(
    '',
    '',
    '',
    '',
    '=8',
    '=15',
    '="10"',
    '="1\\2"',
    '=7',
    '=16',
    '=08',
    '=',
    '="',
    '=a b',
  );
  const parameter = fc.tuple(fc.constantFrom(';', '; ', ' ;\t'), name, value).map((parts) => parts.join(''));
  const attempt = (action, otherwise) => {
    try {
      return action();
    } catch {
      return otherwise;
    }
  };
  fc.assert(
    fc.property(fc.array(parameter, { maxLength: 3 }), (parameters) => {
      const field = `permessage-deflate${parameters.join('')}`;
      const request = { headers: new Map([['sec-websocket-extensions', field]]) };
      const deflate = new PerMessageDeflate({ isServer: true, serverNoContextTakeover: true });
      const accept = (offers) => extension.format({ 'permessage-deflate': deflate.accept(offers) });
      const offers = attempt(() => extension.parse(field)['permessage-deflate']);
      expect(attempt(() => negotiateDeflate(extensionOffers(request))?.field, 'malformed')).toBe(
        offers === undefined ? 'malformed' : attempt(() => accept(offers)),
      );
    }),
    runs(10),
  );
});

it('refuses a message of endless empty fragments', () => {
  const reader = new FrameReader({}, 1000, false);
  reader.read(Buffer.concat([plainFrame(0x02), Buffer.alloc(6 * (128 * 1024 - 1), plainFrame(0x00))]));
  expect(() => reader.read(plainFrame(0x00))).toThrow(expect.objectContaining({ closeCode: 1008 }));
});

it('holds memory for what has come of a payload, and not for what was announced', () => {
  const payload = new PayloadBuffer();
  for (let count = 0; count < 60_000; count++) payload.append(Buffer.of(count), 0, 1, 4_000_000);
  expect(payload.bytes.every((byte, index) => byte === index % 256)).toBe(true);
  expect(payload.bytes.buffer.byteLength).toBeLessThanOrEqual(120_000);
});
