// The routes of the model server, as text for the wire.
import { setTimeout as sleep } from 'node:timers/promises';
import { routeList } from '../../../scoreboard/http/content.ts';

const STREAM = ['one\n', 'two\n', 'three\n'];
const KNOWN_METHODS = ['GET', 'HEAD', 'POST', 'OPTIONS', 'TRACE'];

const fixtures = {
  routes: () => ({ body: routeList() }),
  echo: (_, { content }) => ({ body: content }),
  field: (request, { trailers }, fault) => ({
    body: [...request.all('x-probe'), ...(fault.mergesTrailers ? trailers : [])].join(', '),
  }),
  stream: () => ({ pieces: STREAM }),
  trailers: () => ({ pieces: STREAM, fields: ['Trailer: X-Lines'], trailers: 'X-Lines: 3\r\n' }),
  broken: () => ({ pieces: STREAM, isBroken: true }),
  'no-content': () => ({ status: 204 }),
  'not-modified': () => ({ status: 304 }),
  cookies: () => ({ body: '', fields: ['Set-Cookie: a=1', 'Set-Cookie: b=2'] }),
  slow: () => sleep(50, { body: 'slow' }),
};

export function route(request, body, fault) {
  const { method, path } = request;
  if (!KNOWN_METHODS.includes(method)) return { status: 501, body: 'Not implemented' };
  const fixture = fixtures[path.replace('/conformance/', '')];
  if (fixture) return fixture(request, body, fault);
  if (path !== '/') return { status: 404, body: 'Not found' };
  if (method === 'GET' || method === 'HEAD' || method === 'POST') return { body: 'Hello' };
  return { status: method === 'OPTIONS' ? 200 : 405, body: '', fields: ['Allow: GET, HEAD, POST, OPTIONS'] };
}

export function format(
  { status = 200, fields = [], body, pieces, trailers = '', isBroken },
  { method, isOld },
  closing,
) {
  const head = [
    `HTTP/1.1 ${status} Reason`,
    `Date: ${new Date().toUTCString()}`,
    'Content-Type: text/plain',
    ...fields,
    ...(closing ? ['Connection: close'] : isOld ? ['Connection: keep-alive'] : []),
    ...(body === undefined ? [] : [`Content-Length: ${body.length}`]),
    ...(pieces && !isOld ? ['Transfer-Encoding: chunked'] : []),
    '\r\n',
  ].join('\r\n');
  if (method === 'HEAD') return head;
  if (!pieces || isOld) return head + (body ?? pieces?.join('') ?? '');
  const chunks = pieces.map((piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`).join('');
  return head + chunks + (isBroken ? '' : `0\r\n${trailers}\r\n`);
}
