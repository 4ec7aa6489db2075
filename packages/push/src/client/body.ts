import { EventClientError, messageOf } from './errors.ts';

type Content =
  | string
  | Uint8Array
  | ArrayBuffer
  | URLSearchParams
  | FormData
  | Blob
  | AsyncIterable<Uint8Array>;

export type RequestBody = Content | object;

export interface EncodedBody {
  bytes: Buffer;
  type: string | null;
}

function isContent(value: unknown): value is Content {
  if (typeof value === 'string') return true;
  const kinds = [Uint8Array, ArrayBuffer, URLSearchParams, FormData, Blob];
  return kinds.some((kind) => value instanceof kind) || Symbol.asyncIterator in Object(value);
}

/** Other objects are refused because JSON would make `{}` of most, such as a Map or a promise. */
export function isBody(value: unknown): boolean {
  if (isContent(value) || Array.isArray(value)) return true;
  if (typeof value !== 'object' || value === null) return false;
  return 'toJSON' in value || [Object.prototype, null].includes(Object.getPrototypeOf(value));
}

export async function encodeBody(body: RequestBody): Promise<EncodedBody> {
  try {
    const message = isContent(body) ? new Response(body) : Response.json(body);
    return { bytes: Buffer.from(await message.arrayBuffer()), type: message.headers.get('content-type') };
  } catch (cause) {
    throw new EventClientError('INVALID_REQUEST', `The body cannot be sent: ${messageOf(cause)}`, { cause });
  }
}
