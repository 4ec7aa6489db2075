import { type Source, openSource } from '../model/body.ts';
import { fault } from '../model/http-error.ts';
import type { Handler, HttpRequest } from '../model/request.ts';
import { isConnectionSpecific } from './hop-fields.ts';
import { checkHandler } from './options.ts';

// The Fetch standard lets no Request have one of these.
const FORBIDDEN_METHODS = new Set(['CONNECT', 'TRACE', 'TRACK']);

/**
 * Makes a handler of a function from `Request` to `Response`. Under a mount, the URL that it sees has
 * the rest of the path. It declines by giving `undefined`.
 *
 * @example
 * app.mount('/shop', fromFetch(hono.fetch));
 */
export function fromFetch(
  handler: (request: Request) => Response | undefined | Promise<Response | undefined>,
): Handler {
  checkHandler('fromFetch()', handler);
  return (request) => {
    if (FORBIDDEN_METHODS.has(request.method) || request.path === '*') return undefined;
    const converted = toRequest(request);
    // A Request stops following the signal that it was given once it has been collected, so it is kept.
    request.onDone(() => converted);
    return handler(converted);
  };
}

function toRequest(request: HttpRequest): Request {
  const { method, scheme, host, path, search, signal } = request;
  const url = `${scheme}://${host}${path}${search}`;
  if (!URL.canParse(url)) throw fault('INVALID_HOST', 'The Host field is not a host that a URL can have');
  const headers = [...request.headers].filter(([name]) => !isConnectionSpecific(name));
  const body = request.hasBody && method !== 'GET' && method !== 'HEAD' ? streamOf(request) : null;
  return new Request(url, { method, headers, body, signal, duplex: 'half' });
}

/** Reads nothing ahead, so that a handler which ignores the body neither invites it nor uses it up. */
function streamOf(request: HttpRequest): ReadableStream<Uint8Array> {
  let source: Source<Uint8Array> | undefined;
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { value } = await (source ??= openSource(request.body)).next();
        if (value === undefined) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => source?.cancel(),
    },
    { highWaterMark: 0 },
  );
}
