// What the model server makes of a whole request, and what it answers.
import { valueOf } from '../../../src/wire/http2/stream.ts';

const count = (fields, wanted) => fields.filter(([name]) => name === wanted).length;
const lacks =
  (name) =>
  ({ fields }) =>
    count(fields, name) === 0;
const has =
  (name) =>
  ({ fields }) =>
    count(fields, name) > 0;
const repeats =
  (name) =>
  ({ fields }) =>
    count(fields, name) > 1;
const value =
  (name, pattern) =>
  ({ fields }) =>
    fields.some((field) => field[0] === name && pattern.test(field[1]));
const anyName =
  (pattern) =>
  ({ fields }) =>
    fields.some(([name]) => pattern.test(name));
const anyValue =
  (pattern) =>
  ({ fields }) =>
    fields.some((field) => pattern.test(field[1]));
const excess = ({ fields, body }) => body.length - Number(valueOf(fields, 'content-length'));

/** What makes a request malformed. The server with that fault serves it. */
export const MALFORMED = {
  'pseudo.no-method': lacks(':method'),
  'pseudo.no-scheme': lacks(':scheme'),
  'pseudo.no-path': lacks(':path'),
  'pseudo.two-methods': repeats(':method'),
  'pseudo.two-schemes': repeats(':scheme'),
  'pseudo.two-paths': repeats(':path'),
  'pseudo.two-authorities': repeats(':authority'),
  'pseudo.unknown': anyName(/^:(?!method|scheme|path|authority|status)/),
  'pseudo.status': has(':status'),
  'pseudo.after-field': ({ fields }) => /[^:]:/.test(fields.map(([name]) => name[0]).join('')),
  'pseudo.empty-path': value(':path', /^$/),
  'pseudo.relative-path': value(':path', /^[^/]/),
  'pseudo.space-in-path': value(':path', / /),
  'pseudo.space-in-method': value(':method', / /),
  'pseudo.userinfo': value(':authority', /@/),
  'pseudo.other-host': ({ fields }) =>
    ![undefined, valueOf(fields, ':authority')].includes(valueOf(fields, 'host')),
  'fields.uppercase-name': anyName(/[A-Z]/),
  'fields.space-in-name': anyName(/ /),
  'fields.colon-in-name': anyName(/.:/),
  'fields.control-in-name': anyName(/[\0-\x1f]/),
  'fields.non-ascii-name': anyName(/[\x7f-\xff]/),
  'fields.nul-in-value': anyValue(/\0/),
  'fields.cr-in-value': anyValue(/\r/),
  'fields.lf-in-value': anyValue(/\n/),
  'fields.leading-space': anyValue(/^[ \t]/),
  'fields.trailing-tab': anyValue(/[ \t]$/),
  'fields.connection': has('connection'),
  'fields.keep-alive': has('keep-alive'),
  'fields.proxy-connection': has('proxy-connection'),
  'fields.transfer-encoding': has('transfer-encoding'),
  'fields.upgrade': has('upgrade'),
  'fields.te-other': value('te', /^(?!trailers$)/),
  'request.content-too-long': (request) => excess(request) > 0,
  'request.content-missing': (request) => excess(request) < 0 && request.body.length === 0,
  'request.short-before-trailers': (request) => excess(request) < 0 && request.trailers,
  'request.content-too-short': (request) =>
    excess(request) < 0 && request.body.length > 0 && !request.trailers,
  'request.pseudo-in-trailers': ({ trailers }) => trailers?.some(([name]) => name.startsWith(':')),
  'request.uppercase-in-trailers': ({ trailers }) => trailers?.some(([name]) => /[A-Z]/.test(name)),
  'request.trailers-without-end': ({ trailersLackEnd }) => trailersLackEnd,
};

/** Valid requests, which the server with that fault takes for malformed. */
export const MISJUDGED = {
  'pseudo.any-order': ({ fields }) => fields[0][0] !== ':method',
  'pseudo.same-host': has('host'),
  'fields.empty-value': anyValue(/^$/),
  'fields.inner-whitespace': anyValue(/\t/),
  'fields.te-trailers': has('te'),
  'fields.cookie-crumbs': repeats('cookie'),
  'request.get': value(':method', /GET/),
  'request.post': value(':method', /POST/),
  'request.length': has('content-length'),
};

const adding = (field) => (reply) => reply.head.push(field);

/** Each spoils a reply. */
export const BAD_REPLIES = {
  'reply.status': adding([':path', '/']),
  'reply.names': adding(['Server', 'model']),
  'reply.values': adding(['server', 'model ']),
  'reply.connection-fields': adding(['keep-alive', 'timeout=5']),
  'reply.length': (reply) => (reply.body = reply.body.subarray(1)),
  'reply.head': (reply) => (reply.body = Buffer.from('content')),
  'reply.trailers': (reply) => reply.trailers?.unshift([':status', '200']),
  'reply.broken': (reply) => (reply.breaks = false),
  'property.field': (reply, path) =>
    path.endsWith('field') && (reply.body = Buffer.from(`${reply.body}`.toLowerCase())),
};

export function replyTo({ fields, body }, fault) {
  const path = valueOf(fields, ':path') ?? '/';
  const route = path.replace('/conformance/', '');
  const routes = {
    routes: 'quayside-conformance echo field trailers broken',
    echo: body,
    field: valueOf(fields, 'x-probe'),
  };
  const content = Buffer.from(routes[route] ?? 'home'.repeat(1000));
  const reply = {
    head: [
      [':status', '200'],
      ['content-length', `${content.length}`],
    ],
    body: valueOf(fields, ':method') === 'HEAD' ? Buffer.alloc(0) : content,
    trailers: route === 'trailers' ? [['x-lines', '3']] : undefined,
    breaks: route === 'broken',
  };
  BAD_REPLIES[fault]?.(reply, path);
  return reply;
}
