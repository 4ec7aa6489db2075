import { EventClientError } from './errors.ts';
import type { StreamRequest } from './request.ts';
import { bare, isHttp, label } from './target.ts';
import type { StreamReply } from './types.ts';

export function isRedirect({ status }: StreamReply): boolean {
  return [301, 302, 303, 307, 308].includes(status);
}

/** The request that follows a redirect (RFC 9110 §15.4). */
export function redirected(request: StreamRequest, reply: StreamReply): StreamRequest {
  const url = destination(request.url, reply);
  const headers = new Headers(request.headers);
  // Nothing tells which of the caller's fields are secrets, so another origin gets none of them.
  const privateHeaders = new Headers(url.origin === request.url.origin ? request.privateHeaders : []);
  const becomesGet = reply.status === 303 || (reply.status < 303 && request.method === 'POST');
  if (!becomesGet) return { ...request, url, headers, privateHeaders };

  for (const fields of [headers, privateHeaders]) {
    for (const name of Array.from(fields.keys())) if (name.startsWith('content-')) fields.delete(name);
  }
  return { url, method: 'GET', headers, privateHeaders, body: undefined };
}

function destination(from: URL, reply: StreamReply): URL {
  // Fields arrive as Latin-1, and a Location that is not ASCII is UTF-8 in practice.
  const location = Buffer.from(reply.headers.get('location') ?? '', 'latin1').toString();
  const url = location !== '' && URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (url && isHttp(url)) return bare(url);
  const message = `${label(from)} answered ${reply.status} without an http or https URL in Location`;
  throw new EventClientError('INVALID_REDIRECT', message, { reply });
}
