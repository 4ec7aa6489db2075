import { acceptsLightHeaders, acceptsLightRequests } from '../light/globals.ts';
import { LightRequest, RequestSource } from '../light/light-request.ts';
import { fault } from '../model/http-error.ts';
import type { Handler, HttpRequest } from '../model/request.ts';
import { hidesSource } from '../model/response-reply.ts';
import { checkHandler } from './options.ts';

// The Fetch standard lets no Request have one of these.
const FORBIDDEN_METHODS = new Set(['CONNECT', 'TRACE', 'TRACK']);
/** A method that a Request would neither refuse nor change. */
const PLAIN_METHOD = /^[A-Z-]+$/;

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
    const answer = handler(toRequest(request));
    // Where the platform hides what a Response was made from, only an answer that is awaited can be sent whole.
    return hidesSource(answer) ? Promise.resolve(answer) : answer;
  };
}

function toRequest(request: HttpRequest): Request {
  const source = new RequestSource(request, urlOf(request), acceptsLightHeaders());
  const isLight = acceptsLightRequests() && PLAIN_METHOD.test(request.method);
  return isLight ? (new LightRequest(source) as unknown as Request) : source.build();
}

function urlOf({ scheme, host, path, search }: HttpRequest): string {
  const url = host.includes('@') ? null : URL.parse(`${scheme}://${host}${path}${search}`);
  if (url === null) throw fault('INVALID_HOST', 'The Host field is not a host that a URL can have');
  return url.href;
}
