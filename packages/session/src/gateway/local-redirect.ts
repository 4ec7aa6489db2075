import type { Answer, Handler, HttpRequest } from '@quayside/http-core';
import { gatewayError } from './errors.ts';
import { splitLocation } from './location.ts';

const REDIRECTS = Symbol('local redirects');
const MAX_REDIRECTS = 10;

/** RFC 3875 §6.2.2: the reply is the one that a GET of `location` would have had. */
export function redirectLocally(
  request: HttpRequest,
  location: string,
  handler: Handler,
): Answer | Promise<Answer> {
  const count = Number(request.state[REDIRECTS] ?? 0) + 1;
  if (count > MAX_REDIRECTS)
    throw gatewayError('UPSTREAM_MALFORMED', 'Its local redirects go round in a loop');
  request.state[REDIRECTS] = count;
  const [path, search] = splitLocation(location);
  const method = request.method === 'HEAD' ? 'HEAD' : 'GET';
  const headers = { 'content-length': null, 'content-type': null, 'content-encoding': null };
  return handler(request.with({ method, base: '', path, search, headers }));
}

/** Whether there is content to pass on. After a local redirect there is none: the first program had it. */
export function hasContent(request: HttpRequest): boolean {
  return request.hasBody && request.state[REDIRECTS] === undefined;
}
