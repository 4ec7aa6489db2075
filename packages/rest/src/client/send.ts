import { readError } from './api-error.ts';
import { encodeBody } from './body.ts';
import { toSearchParams } from './fields.ts';
import { type CallOptions, type ClientOptions, checkTypes } from './options.ts';

// Only a stream is offered as events, which are asked for first since they mark their own end. The other two tie,
// so the server's order decides: JSON for a value, and NDJSON for a stream.
const ACCEPT = 'text/event-stream, application/json;q=0.9, application/x-ndjson;q=0.9, */*;q=0.1';

const TYPES = {
  query: 'object',
  body: 'object, string, number, boolean or bigint',
  action: 'string',
  headers: 'object',
  signal: 'object',
};

/** Makes one call, and throws for a status from 400 up. `search` is the query of the client's base URL. */
export async function send(
  method: string,
  path: string,
  search: string,
  call: CallOptions,
  options: ClientOptions,
): Promise<[Response, AbortSignal | undefined]> {
  checkTypes(`${method} ${path}`, call, TYPES);
  const query = [search, toSearchParams(call.query), toSearchParams({ action: call.action })]
    .map(String)
    .filter(Boolean)
    .join('&');
  const url = query ? `${path}?${query}` : path;
  const signal =
    options.signal && call.signal
      ? AbortSignal.any([options.signal, call.signal])
      : (options.signal ?? call.signal);
  const headers = await headersFor(call, options);
  // Taken out of `options`, since a browser's `fetch` refuses to be called as another object's method.
  const { fetch = globalThis.fetch } = options;

  async function attempt(wanted: string | null): Promise<Response> {
    const [body, type] = await encodeBody(call.body, wanted);
    if (type) headers.set('content-type', type);
    else headers.delete('content-type');
    signal?.throwIfAborted();
    const response = await fetch(url, { method, headers, body, signal, duplex: 'half' } as RequestInit);
    if (response.status < 400) return response;

    const error = await readError(response);
    // An operation that takes no JSON refuses it, and says what it does take.
    const { offered } = error.problem;
    const mayRetry = error.status === 415 && !wanted && type === 'application/json' && Array.isArray(offered);
    const writable = typeof call.body === 'object' ? /\+json|form-|ndjson/ : /\+json|^text/;
    const other = mayRetry && (offered as string[]).find((each) => writable.test(each));
    if (other) return attempt(other);
    throw error;
  }

  return [await attempt(headers.get('content-type')), signal];
}

async function headersFor(
  { body, headers: own }: CallOptions,
  { headers: shared }: ClientOptions,
): Promise<Headers> {
  const headers = new Headers({ accept: ACCEPT });
  if (body instanceof File) {
    // RFC 8187 §3.2.1 allows fewer characters than `encodeURIComponent` leaves.
    const name = encodeURIComponent(body.name).replace(
      /['()*]/g,
      (each) => `%${each.charCodeAt(0).toString(16)}`,
    );
    headers.set('content-disposition', `attachment; filename*=UTF-8''${name}`);
  }
  for (const given of [typeof shared === 'function' ? await shared() : shared, own]) {
    for (const [name, value] of new Headers(given)) headers.set(name, value);
  }
  return headers;
}
