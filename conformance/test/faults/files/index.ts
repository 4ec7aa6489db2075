import { posix } from 'node:path';
import { gzipSync } from 'node:zlib';
import { DATE, SIZE, TAG, partial, start } from './server.ts';

const always = () => true;
const has = (name) => (asked) => name in asked;
const withStatus =
  (wanted) =>
  (_, { status }) =>
    status === wanted;
const isCoded = (_, answer) => 'content-encoding' in answer;

/** A server that takes requests to have had these changes. */
const hears =
  (changes, when = always) =>
  () =>
    start({ request: (asked) => (when(asked) ? { ...asked, ...changes } : asked) });

/** A server whose replies have these changes. */
const says =
  (changes, when = always) =>
  () =>
    start({ reply: (answer, asked) => (when(asked, answer) ? { ...answer, ...changes } : answer) });

const ignores = (name, when?) => hears({ [name]: undefined }, when);

/** A server that misreads a field, as `String.replace` would. */
const misreads = (name, pattern, replacement) => () =>
  start({ request: (asked) => ({ ...asked, [name]: asked[name]?.replace(pattern, replacement) }) });

const faults = {
  get: says({ status: 404 }),
  'content-type': says({ 'content-type': undefined }),
  etag: says({ etag: undefined }),
  'last-modified': says({ 'last-modified': undefined }),
  'etag-syntax': says({ etag: 'v1' }),
  'last-modified-date': says({ 'last-modified': 'Tue, 01 Jan 2999 00:00:00 GMT' }),
  head: says({ 'content-length': 0 }, ({ method }) => method === 'HEAD'),
  method: says({ status: 404 }, withStatus(405)),

  'if-none-match': ignores('if-none-match'),
  'if-none-match-other': misreads('if-none-match', /.+/, '*'),
  'if-none-match-list': misreads('if-none-match', /,.*/, ''),
  'if-none-match-weak': misreads('if-none-match', /^W\/.*/, '"other"'),
  'if-none-match-any': misreads('if-none-match', '*', '"*"'),
  'if-modified-since': ignores('if-modified-since'),
  'if-modified-since-earlier': misreads('if-modified-since', /.+/, DATE),
  'if-modified-since-invalid': misreads('if-modified-since', /.+/, (date) => new Date(date).toUTCString()),
  'if-match': misreads('if-match', /"/g, ''),
  'if-match-other': ignores('if-match'),
  'if-match-weak': misreads('if-match', 'W/', ''),
  'if-unmodified-since': says({ status: 412 }, has('if-unmodified-since')),
  'if-unmodified-since-earlier': ignores('if-unmodified-since'),
  'order-none-match': ignores('if-none-match', has('if-modified-since')),
  'order-match': ignores('if-match', has('if-unmodified-since')),
  'order-412': ignores('if-match', has('if-none-match')),
  'order-range': ignores('if-none-match', has('range')),
  'not-modified-fields': says({ vary: undefined }, withStatus(304)),

  range: says({ body: '0123456789' }, withStatus(206)),
  'range-open': misreads('range', /-$/, '-0'),
  'range-first-byte': misreads('range', /-0$/, '-'),
  'range-suffix': misreads('range', '=-', '=0-'),
  'range-long-suffix': misreads('range', `-${SIZE + 1}`, `${SIZE}-`),
  'range-clipped': says({ 'content-range': `bytes 50-${SIZE + 899}/${SIZE}` }, withStatus(206)),
  'range-large-number': misreads('range', /\d+/g, (number) => number % 2 ** 32),
  'range-multiple': misreads('range', ',-', ',0-'),
  'range-sets': misreads('range', /(?<=,.*,).*/, '0-0'),
  'range-unsatisfiable': says({ 'content-range': undefined }, withStatus(416)),
  'range-overlap': says(partial(Array.from({ length: 5 }, () => [0, SIZE - 1])), has('range')),
  'range-unit': misreads('range', /^\w+/, 'bytes'),
  'range-head': hears({ method: 'GET' }),
  'range-fields': says({ etag: undefined }, withStatus(206)),
  'if-range': ignores('range', has('if-range')),
  'if-range-other': ignores('if-range'),
  'if-range-weak': misreads('if-range', 'W/', ''),
  'if-range-date': misreads('if-range', /.*GMT/, DATE),

  'coding-content': says({ body: gzipSync('an earlier version') }, isCoded),
  'coding-vary': says({ vary: undefined }, (_, answer) => !isCoded(_, answer)),
  'coding-etag': says({ etag: TAG }),
  'coding-refused': misreads('accept-encoding', /;.*/, ''),

  'path-encoded': () => start({ locate: (url) => `/root${url}` }),
  'path-impossible': says({ status: 500 }, ({ url }) => url.includes('%00')),
  // It decodes again after it has checked, which only a generated path finds.
  'path-confined': () =>
    start({ locate: (url) => posix.join('/root', unescape(posix.normalize(unescape(url)))) }),
};

export const files = {
  sound: () => start(),
  faulty: Object.fromEntries(Object.entries(faults).map(([name, faulty]) => [`files.${name}`, faulty])),
};
