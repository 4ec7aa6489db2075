import { text } from 'node:stream/consumers';
import { READERS, eachMember } from './formats.ts';
import { DOCUMENT, echoRows, problem, start } from './server.ts';

const JSON_TYPE = 'application/json';
const FORM = 'application/x-www-form-urlencoded';

const says =
  (changes, when = () => true) =>
  () =>
    start({
      reply: (answer, asked) =>
        when({ ...asked, status: answer.status }) ? { ...answer, ...changes } : answer,
    });
const replaces = (status, changes) => says(changes, (exchange) => exchange.status === status);
const misreads = (name, pattern, replacement) => () =>
  start({ request: (asked) => ({ ...asked, [name]: asked[name]?.replace(pattern, replacement) }) });
const ignores = (name, method?) => () =>
  start({
    request: (asked) => ((method ?? asked.method) === asked.method ? { ...asked, [name]: undefined } : asked),
  });
const reads = (type, read) => () => start({ readers: { [type]: read } });
const writes = (type, write) => () => start({ writers: { [type]: write } });
const guessesNumbers = (type) => reads(type, (body) => ({ ...READERS[type](body), sku: 7 }));
const expands = (type) => reads(type, () => ({ all: 'x'.repeat(10 ** 6) }));
const streams = (habits) => () => start({ rows: echoRows(habits) });
const documents = (changes) => says({ body: JSON.stringify({ ...DOCUMENT, ...changes }) });

const resource = {
  type: says({ 'content-type': 'text/html' }),
  json: writes(JSON_TYPE, (value) => Buffer.from(JSON.stringify(value), 'latin1')),
  head: says({ status: 404 }, ({ method }) => method === 'HEAD'),
  options: says({ allow: undefined }),
  'accept-any': misreads('accept', '*/*', 'star/star'),
  'accept-case': misreads('accept', /^[A-Z/]+$/, JSON_TYPE),
  'accept-weights': misreads('accept', /;q=[\d.]+/g, ''),
  'accept-specific': misreads('accept', /, .*;q=0$/, ''),
  vary: says({ vary: 'Accept-Encoding' }),
  'etag-per-format': says({ etag: '"1"' }),
  'if-none-match': ignores('if-none-match'),
  'inherited-names': says({ status: 500 }, ({ path }) => path.split('/')[1] in {}),
  'problem-status': replaces(404, { status: 400 }),
  'problem-members': replaces(404, problem(404, ['No such resource'])),
};

const bodies = {
  values: reads(JSON_TYPE, (body) => JSON.parse(body, (_key, value) => value ?? undefined)),
  'type-case': misreads('content-type', /^[A-Z].*/, 'unknown/unknown'),
  suffix: reads('application/vnd.quayside+json', String),
  mark: replaces(400, { status: 500 }),
  gzip: ignores('content-encoding'),
  'unknown-coding': ignores('content-encoding'),
  'unknown-type': misreads('content-type', /.+/, JSON_TYPE),
  malformed: replaces(400, { status: 500 }),
  'no-internals': replaces(400, problem(400, 'SyntaxError\n    at parse (/srv/app/body.js:12:9)')),
  nesting: says({ status: 500 }, ({ body }) => body.includes('[[[')),
  'inherited-names': reads(JSON_TYPE, (body) => Object.assign({}, JSON.parse(body))),
  invalid: replaces(422, { status: 500 }),
  'invalid-named': replaces(422, problem(422, 'Something is wrong')),
  allow: says({ allow: undefined }),
};

const formats = {
  yaml: reads('application/yaml', (body) => ({ ...READERS['application/yaml'](body), tags: ['rope\r'] })),
  'yaml-text': writes(
    'application/yaml',
    eachMember((key, inner) => `${key}: ${inner}\n`),
  ),
  'yaml-aliases': expands('application/yaml'),
  xml: guessesNumbers('application/xml'),
  'xml-text': writes(
    'application/xml',
    eachMember((key, inner) => `<${key}>${inner}</${key}>`),
  ),
  'xml-entities': expands('application/xml'),
  form: guessesNumbers(FORM),
  'form-escapes': reads(FORM, (body) => READERS[FORM](decodeURIComponent(body))),
  multipart: guessesNumbers('multipart/form-data'),
};

const updates = {
  created: replaces(201, { status: 200 }),
  replaced: replaces(204, { status: 201 }),
  deleted: misreads('method', 'DELETE', 'GET'),
  'etag-changes': says({ etag: '"1"' }),
  'if-match': misreads('if-match', /,.*/, ''),
  'if-match-stale': ignores('if-match'),
  'if-match-weak': misreads('if-match', 'W/', ''),
  'if-match-delete': ignores('if-match', 'DELETE'),
  'create-only': ignores('if-none-match'),
};

const rows = {
  rows: streams({ write: (line) => `${JSON.stringify(JSON.parse(line), null, 2)}\n` }),
  crlf: streams({ write: (line) => (line.endsWith('\r') ? `${line}\n\n` : `${line}\n`) }),
  // Cuts wherever the client may have, and decodes each piece alone.
  split: streams({
    decode: (incoming) => incoming.flatMap((bytes) => Array.from(bytes, (byte) => String(Buffer.of(byte)))),
  }),
  duplex: streams({
    decode: async function* (incoming) {
      yield await text(incoming);
    },
  }),
  'late-error': streams({ write: (line) => (line.endsWith('}') ? `${line}\n` : '') }),
};

const openapi = {
  info: documents({ info: { title: 'Fixtures', version: 1 } }),
  references: documents({ components: {} }),
  'path-parameters': documents({ paths: { '/documents/{name}': { get: {} } } }),
  'operation-ids': documents({ paths: { '/': { get: { operationId: 'a' }, put: { operationId: 'a' } } } }),
};

export const rest = {
  sound: () => start(),
  faulty: Object.fromEntries(
    Object.entries({ resource, bodies, formats, updates, streams: rows, openapi }).flatMap(
      ([section, faults]) =>
        Object.entries(faults).map(([name, faulty]) => [`rest-${section}.${name}`, faulty]),
    ),
  ),
};
