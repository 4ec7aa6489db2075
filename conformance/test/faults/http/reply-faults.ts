// Faults in how a server answers and keeps its connections, by the check that has to notice each.
import { addsField, needsWholeLines, reads, refuses, writes } from './kinds.ts';

const ignoresClose = (pattern) => reads(pattern, 'Connection: other');
const dropsField = (name, when) => writes(new RegExp(`${name}: .*\r\n`), '', when);
const addsBytes = (bytes, when) => writes(/$/, bytes, when);
const setsBody = (body, when) =>
  writes(/Content-Length: [^]*/, `Content-Length: ${body.length}\r\n\r\n${body}`, when);
const switches = writes(
  /^[^]*$/,
  'HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\n\r\n',
  /Upgrade:/,
);
const dropsPipelined = { dropsPipelined: true };
const leavesBody = { leavesBody: true };

export const replyFaults = {
  'version.reply': writes('HTTP/1.1', 'HTTP/1.0'),
  'version.http-1-0-no-coding': writes(/Content-Length: [^]*/, 'Transfer-Encoding: chunked\r\n\r\n0\r\n\r\n'),
  'version.http-1-0-keep-alive': { closesUnannounced: true },
  'version.unknown-major': { ...reads('HTTP/9.0', 'HTTP/1.1'), ...writes('HTTP/1.1', 'HTTP/9.0') },

  'connection.persistent': { alwaysCloses: true },
  'connection.keeps-its-word': { closesUnannounced: true },
  'connection.close': { neverCloses: true },
  'connection.close-case': ignoresClose(/Connection: (?!close)\w+/),
  'connection.close-in-list': ignoresClose(/Connection: .*,.*/),
  'connection.close-empty-members': refuses(/: ,/),
  'connection.close-confirmed': dropsField('Connection'),
  'connection.nothing-after-close': { overtakes: /Connection: close/ },
  'connection.close-after-bad-syntax': { staysOpenAfterRefusal: true },
  'connection.half-close': { abortsOnFin: true },
  'connection.follows-close': { neverCloses: true },
  'connection.head-cut-short': { servesPartialHead: true },
  'connection.unknown-upgrade': switches,
  'connection.upgrade-in-http-1-0': switches,

  'pipelining.two': dropsPipelined,
  'pipelining.deep': {
    onSocket: (socket) => socket.on('data', (bytes) => bytes.length < 1024 || socket.end()),
  },
  'pipelining.straddling': dropsPipelined,
  'pipelining.order': { overtakes: /^GET \/ / },
  'pipelining.after-length': leavesBody,
  'pipelining.after-chunks': leavesBody,
  'pipelining.error-in-turn': { overtakes: /^GET \/ / },
  'pipelining.half-close': { abortsOnFin: true },

  'expect.continue': reads(/Expect: .*\r\n/),
  'expect.case': reads(/Expect: 100-C.*\r\n/),
  'expect.final-reply': writes(/^HTTP\/1.1 200[^]*/, '', /Expect/),
  'expect.interim-unframed': writes('Continue\r\n', 'Continue\r\nContent-Length: 0\r\n'),
  'expect.impatient-client': { ...leavesBody, ...writes(/^HTTP\/1.1 100[^]*/, '') },
  'expect.http-1-0': reads('HTTP/1.0', 'HTTP/1.1'),
  'expect.unknown': refuses(/Expect: x/, 500),

  'methods.get': refuses(/^GET/, 501),
  'methods.head': refuses(/^HEAD/, 501),
  'methods.head-no-body': reads(/^HEAD/, 'GET'),
  'methods.head-no-error-body': reads(/^HEAD (?=\/\w)/, 'GET '),
  'methods.head-like-get': dropsField('Content-Type', /^HEAD/),
  'methods.head-length': writes(/Length: \d+/, 'Length: 0', /^HEAD/),
  'methods.options': dropsField('Allow'),
  'methods.options-asterisk': refuses(/^OPTIONS \*/),
  'methods.allow-in-405': dropsField('Allow'),
  'methods.allow-value': writes('Allow: GET, HEAD', 'Allow: GET HEAD'),
  'methods.unknown': writes(' 501 ', ' 400 '),
  'methods.too-long': refuses(/^\w{32}/),
  'methods.case': reads(/^\w+/, (method) => method.toUpperCase()),

  'reply.status-line': writes(' Reason', ''),
  'reply.status-range': writes(' 404 ', ' 999 '),
  'reply.line-endings': writes('\r\n', '\n'),
  'reply.field-names': addsField('X-Name : a'),
  'reply.field-values': addsField('X-Name: a\0'),
  'reply.no-folding': addsField('X-Name: a\r\n b'),
  'reply.singletons': addsField('Content-Type: text/html'),
  'reply.date': dropsField('Date'),
  'reply.date-in-refusal': writes(/(?<= 400 .*\r\n)Date: .*\r\n/, ''),
  'reply.date-format': writes('GMT', '+0000'),
  'reply.content-type': dropsField('Content-Type'),
  'reply.content-type-format': writes('text/plain', 'text/plain charset=utf-8'),
  'reply.one-framing': addsField('Transfer-Encoding: chunked', /^HEAD/),
  'reply.only-chunked': writes(/Content-Length: .*/, 'Transfer-Encoding: gzip, chunked', /^HEAD/),
  'reply.self-delimited': { ...dropsField('Content-Length'), alwaysCloses: true },
  'reply.exact-length': addsBytes('\r\n'),
  'reply.refusal-syntax': writes('400 Reason', '400'),

  'fixture.echo-length': writes(/[\x80-\xff]/g, '?'),
  'fixture.echo-large': refuses(/Content-Length: \d{6}/, 500),
  'fixture.echo-chunks': setsBody('', /echo/),
  'fixture.echo-extensions': setsBody(';a="b"hello', /echo/),
  'fixture.echo-continue': reads(/Expect: .*\r\n/),
  'fixture.short-body': { ignoresBrokenBody: true },
  'fixture.short-chunks': { ignoresBrokenBody: true },
  'fixture.field-trimmed': setsBody('a  b  ', /field/),
  'fixture.field-order': reads(/(X-Probe.*\r\n)+/i, '$1'),
  'fixture.field-nul': reads(/\0.*/),
  'fixture.trailer-not-merged': { mergesTrailers: true },
  'fixture.stream': writes('6\r\nthree', '5\r\nthree'),
  'fixture.stream-head': addsBytes('0\r\n\r\n', /^HEAD/),
  'fixture.stream-http-1-0': reads('HTTP/1.0', 'HTTP/1.1'),
  'fixture.broken-stream': addsBytes('0\r\n\r\n', /broken/),
  'fixture.trailers': writes('X-Lines: 3', 'X-Lines: undefined'),
  'fixture.trailers-announced': dropsField('Trailer'),
  'fixture.no-content': addsField('Content-Length: 0', /no-content/),
  'fixture.not-modified': addsBytes('Not modified', /not-modified/),
  'fixture.cookies': writes('a=1\r\nSet-Cookie:', 'a=1,'),
  'fixture.slow-first': { overtakes: /slow/ },
  'fixture.slow-half-close': { abortsOnFin: true },

  'property.cut': needsWholeLines,
  'property.pipelined': { overtakes: /^HEAD/ },
  'property.echo': { refusesChunkLine: /"/ },
  'property.echo-pipelined': { overtakes: /^POST/ },

  'timeouts.idle': { timeout: 500, resetsIdle: true },
  'timeouts.stalled-head': { timeout: 500, servesPartialHead: true },
  'timeouts.stalled-body': { timeout: 500, neverCloses: true },
};
