import type { HttpRequest } from '@quayside/http-core';
import { isToken } from '@quayside/http-core/fields';
import { refusal } from '../errors.ts';

/** A parameter with no value has `undefined`. */
type Parameter = readonly [name: string, value: string | undefined];

export interface ExtensionOffer {
  readonly name: string;
  readonly parameters: readonly Parameter[];
}

/** The terms of permessage-deflate. */
export interface Compression {
  /** The largest window that the client lets us use. */
  readonly windowBits: number;
  /** Whether the client's messages may refer to its earlier ones. */
  readonly clientTakesOverContext: boolean;
  /** The value for Sec-WebSocket-Extensions. */
  readonly field: string;
}

const DEFLATE = 'permessage-deflate';
const WINDOW_BITS = /^(?:[89]|1[0-5])$/;

/** RFC 6455 §9.1 fails a handshake whose list is malformed. Even a quoted value is a token, and holds no separator. */
export function extensionOffers({ headers }: HttpRequest): ExtensionOffer[] {
  const field = headers.get('sec-websocket-extensions');
  if (!field) return [];
  // RFC 9110 §5.6.1.2: empty elements of a list are ignored.
  const offers = field.split(',').filter((offer) => trim(offer) !== '');
  if (offers.length === 0) throw malformed();
  return offers.map((offer) => {
    const [name = '', ...parameters] = offer.split(';');
    return { name: token(trim(name)), parameters: parameters.map(parseParameter) };
  });
}

/** Accepts the first offer of permessage-deflate that is valid. RFC 7692 §5 has the others declined. */
export function negotiateDeflate(offers: readonly ExtensionOffer[]): Compression | undefined {
  const offer = offers.find(({ name, parameters }) => name === DEFLATE && areValid(parameters));
  if (offer === undefined) return undefined;
  const terms = new Map(offer.parameters).set('server_no_context_takeover', undefined);
  // With no value, this only says that the client could take a limit.
  if (terms.get('client_max_window_bits') === undefined) terms.delete('client_max_window_bits');
  const parameters = [...terms].map(([name, value]) => (value === undefined ? name : `${name}=${value}`));
  return {
    windowBits: Number(terms.get('server_max_window_bits') ?? 15),
    clientTakesOverContext: !terms.has('client_no_context_takeover'),
    field: [DEFLATE, ...parameters].join('; '),
  };
}

/** RFC 7692 §7.1 */
function areValid(parameters: readonly Parameter[]): boolean {
  if (new Map(parameters).size < parameters.length) return false;
  return parameters.every(([name, value]) => {
    if (name === 'server_max_window_bits') return WINDOW_BITS.test(value ?? '');
    if (name === 'client_max_window_bits') return value === undefined || WINDOW_BITS.test(value);
    return value === undefined && /^(?:server|client)_no_context_takeover$/.test(name);
  });
}

function parseParameter(text: string): Parameter {
  const [name = '', value, ...rest] = text.split('=').map(trim);
  if (rest.length > 0) throw malformed();
  if (value === undefined) return [token(name), undefined];
  const quoted = value.startsWith('"') && value.endsWith('"');
  return [token(name), token(quoted ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value)];
}

// String.trim() would also take U+00A0, which is no white space in a field.
function trim(text: string): string {
  return text.includes('\u00a0') ? text : text.trim();
}

function token(text: string): string {
  if (!isToken(text)) throw malformed();
  return text;
}

function malformed(): Error {
  return refusal('INVALID_HANDSHAKE', 'Sec-WebSocket-Extensions is malformed');
}
