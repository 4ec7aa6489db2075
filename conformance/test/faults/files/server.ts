import { createServer } from 'node:http';
import { posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { listen } from '../../../scoreboard/board.ts';
import { CONTENT, FLAGS, MODIFIED } from '../../../scoreboard/files/content.ts';

export const TAG = '"v1"';
export const DATE = MODIFIED.toUTCString();
export const SIZE = CONTENT.length;

/**
 * A plain file server that owes nothing to ours, with a disk that is only imagined. A fault changes
 * what it hears (`request`), what it says (`reply`) or how it reads a path (`locate`).
 */
export function start({ request = (asked) => asked, reply = (answer) => answer, locate = confine } = {}) {
  const server = createServer(({ method, url, headers }, response) => {
    const asked = { method, url, ...headers };
    const { status, body = '', ...fields } = reply(answerTo(request(asked), locate), asked);
    const lines = Object.entries({ 'content-length': status === 304 ? undefined : body.length, ...fields });
    response
      .writeHead(status, Object.fromEntries(lines.filter(([, value]) => value !== undefined)))
      .end(body);
  });
  return listen(server, FLAGS);
}

const confine = (url) => posix.join('/root', posix.normalize(unescape(url)));

function answerTo(asked, locate) {
  const path = locate(asked.url);
  if (path === `/${FLAGS['outside-file']}`) return { status: 200, body: 'Not for clients' };
  if (path !== `/root${FLAGS.file}`) return { status: 404 };
  if (asked.method === 'POST') return { status: 405, allow: 'GET, HEAD' };

  const zipped = asked['accept-encoding'] === 'gzip';
  const caching = { etag: zipped ? '"v1-gzip"' : TAG, 'last-modified': DATE, vary: 'Accept-Encoding' };
  const status = precondition(asked);
  if (status !== undefined) return { status, ...caching };
  const whole = { status: 200, ...caching, 'content-type': 'text/plain', body: CONTENT };
  if (zipped) return { ...whole, 'content-encoding': 'gzip', body: gzipSync(CONTENT) };

  const ranged = asked.method === 'GET' && asked.range?.startsWith('bytes=');
  if (!ranged || ![undefined, TAG, DATE].includes(asked['if-range'])) return whole;
  const spans = asked.range.slice(6).split(',').map(spanOf);
  const total = spans.reduce((sum, [first, last]) => sum + last - first + 1, 0);
  return total > SIZE ? whole : { ...whole, ...partial(spans) };
}

function precondition(asked) {
  const lists = (name, ...tags) => asked[name].split(', ').some((tag) => ['*', ...tags].includes(tag));
  const since = (name) => (asked[name]?.endsWith('GMT') ? Date.parse(asked[name]) : NaN);
  if (asked['if-match'] ? !lists('if-match', TAG) : since('if-unmodified-since') < MODIFIED) return 412;
  const fresh = asked['if-none-match']
    ? lists('if-none-match', TAG, `W/${TAG}`)
    : since('if-modified-since') >= MODIFIED;
  return fresh ? 304 : undefined;
}

function spanOf(member) {
  const [first, last] = member.split('-');
  if (first === '') return [Math.max(SIZE - Number(last), 0), SIZE - 1];
  return [Number(first), Math.min(Number(last || Infinity), SIZE - 1)];
}

export function partial(spans) {
  const parts = spans
    .filter(([first, last]) => first <= last)
    .map(([first, last]) => [`bytes ${first}-${last}/${SIZE}`, CONTENT.toString('latin1', first, last + 1)]);
  if (parts.length === 0) return { status: 416, 'content-range': `bytes */${SIZE}`, body: '' };
  if (parts.length === 1) return { status: 206, 'content-range': parts[0][0], body: parts[0][1] };
  const body = parts.map(([range, text]) => `--cut\r\nContent-Range: ${range}\r\n\r\n${text}\r\n`).join('');
  return { status: 206, 'content-type': 'multipart/byteranges; boundary=cut', body: `${body}--cut--\r\n` };
}
