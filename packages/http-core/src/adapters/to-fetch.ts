import { HostConnection } from '../host/connection.ts';
import { Exchange } from '../host/exchange.ts';
import { IncomingBody } from '../host/incoming-body.ts';
import type { ExchangeHead } from '../host/request-context.ts';
import { AsyncContext } from '../model/async-context.ts';
import { type Source, openSource } from '../model/body.ts';
import { misuse } from '../model/codes.ts';
import { createFields } from '../model/fields.ts';
import { fault, isHttpError } from '../model/http-error.ts';
import type { Handler } from '../model/request.ts';
import { checkOptions } from '../options.ts';
import { FetchOutlet } from './fetch-outlet.ts';
import { declaredLength } from './node-head.ts';
import {
  ADAPTER_RULES,
  type AdapterOptions,
  type AdapterListener,
  checkHandler,
  createListener,
} from './options.ts';

export interface FetchHandler {
  /** For tests. A path is taken to be on `http://localhost`. */
  (url: string | URL, init?: RequestInit): Promise<Response>;
  /** For a host. Whatever it passes after the request is ignored. */
  (request: Request): Promise<Response>;
}

/**
 * Runs a handler on a host that speaks `Request` and `Response`, or calls it with no socket at all.
 *
 * @example
 * const call = toFetch(app);
 * const response = await call('/users', { method: 'POST', body: '{"name":"guest"}' });
 */
export function toFetch(handler: Handler, options: AdapterOptions = {}): FetchHandler {
  checkHandler('toFetch()', handler);
  checkOptions('toFetch()', options, ADAPTER_RULES);
  const listener = createListener('fetch', options);
  return async (input: Request | string | URL, init?: RequestInit) => {
    if (typeof input !== 'string' && !(input instanceof URL)) return respond(handler, input, listener);
    // Resolved as a reference, a path that begins with "//" would name a host.
    const url = String(input).startsWith('/')
      ? `http://localhost${String(input)}`
      : new URL(input, 'http://localhost');
    return respond(handler, new Request(url, { duplex: 'half', ...init }), listener);
  };
}

function respond(handler: Handler, request: Request, listener: AdapterListener): Promise<Response> {
  request.signal.throwIfAborted();
  const head = readHead(request);
  const connection = new HostConnection(undefined, listener);
  const outlet = new FetchOutlet(head.method, { send: () => exchange.send(), abort: () => exchange.abort() });
  const content = openContent(request, declaredLength(head.fields));
  const exchange: Exchange = new Exchange(head, content?.body, connection, outlet, listener.settings);

  const leave = (): void => outlet.fail(request.signal.reason);
  request.signal.addEventListener('abort', leave);
  exchange.request.onDone(({ aborted }) => {
    request.signal.removeEventListener('abort', leave);
    // Otherwise what is left of the body is the host's: some close the connection when it is cancelled.
    if (aborted) content?.cancel();
    // The connection is this one exchange, and closes after the clean-ups of the exchange.
    queueMicrotask(() => connection.closed());
  });
  // In a context of its own, or what a handler gives to `enterWith()` would reach the caller.
  new AsyncContext().run(() => exchange.run(handler));
  return outlet.response;
}

function readHead({ method, url, headers }: Request): ExchangeHead {
  const { protocol, host, pathname, search } = new URL(url);
  const scheme = protocol === 'https:' ? 'https' : 'http';
  return { method, target: pathname + search, version: '1.1', fields: createFields(headers), host, scheme };
}

function openContent(
  request: Request,
  length: number | undefined,
): { readonly body: IncomingBody; cancel(): void } | undefined {
  const stream = request.body;
  if (stream === null || length === 0) return undefined;
  let source: Source<Uint8Array> | undefined;
  const pull = async (): Promise<void> => {
    try {
      source ??= openSource(stream);
      let next = await source.next();
      while (next.value?.length === 0) next = await source.next();
      if (next.value === undefined) body.end();
      else body.push(next.value);
    } catch (cause) {
      body.fail(
        isHttpError(cause) ? cause : fault('REQUEST_ABORTED', 'The body broke off before its end', { cause }),
      );
    }
  };
  const body = new IncomingBody(length, () => {
    if (body.reading) void pull();
  });
  if (request.bodyUsed || stream.locked)
    body.fail(misuse('BODY_CONSUMED', 'The body of this Request has already been read'));
  return { body, cancel: () => source?.cancel() };
}
