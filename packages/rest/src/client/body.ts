import { toFormData, toSearchParams } from './fields.ts';
import { holdsFile, toJson } from './json.ts';

/** A body for `fetch`, and its `Content-Type` where `fetch` is not to choose that. */
type Encoded = [body?: unknown, type?: string | null];

const NDJSON = 'application/x-ndjson';

/** Writes a body as the type that is `wanted`, or else as the one that suits it. */
export async function encodeBody(value: unknown, wanted: string | null): Promise<Encoded> {
  if (value === undefined) return [];
  if (value instanceof FormData || value instanceof URLSearchParams) return [value];
  if (value instanceof Blob || isBytes(value)) return [value, wanted];
  if (typeof value === 'object' && value !== null) {
    if (value instanceof ReadableStream) return toStream(readerOf(value), wanted);
    if (Symbol.asyncIterator in value)
      return toStream((value as AsyncIterable<unknown>)[Symbol.asyncIterator](), wanted);
    if (Array.isArray(value) && wanted?.includes('ndjson')) return [value.map(toLine).join(''), wanted];
    if (wanted?.startsWith('multipart/') || holdsFile(value)) return [toFormData(value)];
    if (wanted?.includes('urlencoded')) return [toSearchParams(value)];
  } else if (wanted && !wanted.includes('json')) {
    return [String(value as string), wanted];
  }
  return [toJson(value), wanted ?? 'application/json'];
}

function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer;
}

function toLine(row: unknown): string {
  return `${toJson(row ?? null)}\n`;
}

// Not every browser can iterate a stream.
function readerOf(stream: ReadableStream<unknown>): AsyncIterator<unknown> {
  const reader = stream.getReader();
  return { next: () => reader.read(), return: () => reader.cancel() } as unknown as AsyncIterator<unknown>;
}

/** The first item says whether these are chunks of bytes or rows. */
async function toStream(items: AsyncIterator<unknown>, wanted: string | null): Promise<Encoded> {
  let first: IteratorResult<unknown> | undefined = await items.next();
  const type = wanted ?? (isBytes(first.value) ? 'application/octet-stream' : NDJSON);
  const stream = new ReadableStream({
    async pull(controller) {
      const { done, value } = first ?? (await items.next());
      first = undefined;
      if (done) controller.close();
      else controller.enqueue(isBytes(value) ? value : new TextEncoder().encode(toLine(value)));
    },
    async cancel() {
      await items.return?.();
    },
  });
  // A browser cannot stream a request over HTTP/1.1, and some would send "[object ReadableStream]".
  return ['isSecureContext' in globalThis ? await new Response(stream).blob() : stream, type];
}
