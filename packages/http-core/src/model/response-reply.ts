import type { Chunk } from './body.ts';
import { misuse } from './codes.ts';
import { fetchedReply } from './fetched-reply.ts';
import type { Field } from './fields.ts';
import { ReplyFields } from './reply-fields.ts';
import { CheckedReply, type Reply } from './reply.ts';

/** The method by which a light `Response` hands over its parts. Its body then counts as used. */
export const TAKE_WHOLE: unique symbol = Symbol('takeWhole');

export interface WholeResponse {
  readonly lines: readonly Field[];
  readonly body: Chunk | null;
}

/** The little that is read of undici's record of a response. */
interface UndiciState {
  readonly body?: { readonly stream?: unknown; readonly source?: unknown; readonly length?: unknown } | null;
}

let found: { readonly symbol: symbol | undefined } | undefined;

/** Up to Node 22, a `Request` or `Response` keeps its state under this symbol. Later it is a private field. */
export function stateSymbol(): symbol | undefined {
  found ??= {
    symbol: Object.getOwnPropertySymbols(Response.error()).find(({ description }) => description === 'state'),
  };
  return found.symbol;
}

export function isResponse(value: unknown): value is Response {
  if (typeof value !== 'object' || value === null) return false;
  return (
    TAKE_WHOLE in value ||
    value instanceof Response ||
    Object.prototype.toString.call(value) === '[object Response]'
  );
}

/** Whether this is a `Response` whose body could be whole, though only reading it would tell. */
export function hidesSource(answer: unknown): boolean {
  return stateSymbol() === undefined && isResponse(answer) && !(TAKE_WHOLE in answer) && answer.body !== null;
}

/** `method` is that of the request which it answers. */
export function responseReply(response: Response, method: string | undefined): Reply {
  if (response.bodyUsed) throw misuse('INVALID_ANSWER', 'The body of this Response has already been read');
  const { status, type } = response;
  // Only fetch() gives these types, and a clone keeps them.
  if (type === 'basic' || type === 'cors') return fetchedReply(response, method);
  const whole = (response as { [TAKE_WHOLE]?(): WholeResponse | undefined })[TAKE_WHOLE]?.();
  if (whole !== undefined) return new CheckedReply(status, new ReplyFields(whole.lines), whole.body);
  return new CheckedReply(
    status,
    new ReplyFields([...response.headers]),
    takeSource(response) ?? response.body,
  );
}

/** The string or bytes that a standard `Response` was made from, where the platform shows them. */
function takeSource(response: Response): Chunk | undefined {
  const symbol = stateSymbol();
  const record = symbol && (Reflect.get(response, symbol) as UndiciState | undefined)?.body;
  const { body } = response;
  // A subclass may give another stream than the one that was made of the source.
  if (!record || body === null || record.stream !== body || body.locked) return undefined;
  const { source, length } = record;
  // Reading a clone empties the bytes that the two share. So they are checked now, and copied for later.
  const isIntact = source instanceof Uint8Array && source.length === length;
  if (!isIntact && typeof source !== 'string') return undefined;
  // This marks the body as used, as sending its stream would.
  body.cancel().catch(() => {});
  return typeof source === 'string' ? source : Buffer.from(source);
}
