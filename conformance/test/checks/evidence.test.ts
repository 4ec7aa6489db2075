// A pass needs evidence. Each server here would pass some checks by closing, by refusing, or by never being asked.
import { createServer } from 'node:net';
import { describe, expect, test } from 'vitest';
import { listen } from '../../scoreboard/board.ts';
import { sections } from '../../src/checks/sections.ts';
import { start as fileServer } from '../faults/files/server.ts';
import { reads, refuses, writes } from '../faults/http/kinds.ts';
import { modelServer } from '../faults/http/server.ts';
import { topicServer } from '../faults/sse/server.ts';
import { echoServer } from '../faults/websocket/index.ts';
import { judge } from './judge.ts';

const EVERY_FLAG = {
  file: '/a',
  'outside-file': 'b',
  websocket: '/',
  sse: '/',
  'sse-topics': '/',
  rest: '/',
  openapi: '/',
  'rest-fixtures': '/',
};

// HTTP/2 has servers of its own for this.
const ALL = sections.map(({ name }) => `${name}.*`).filter((pattern) => !pattern.startsWith('h2'));

/** A server that calls `answer` at the first bytes of a connection, whatever they are. */
function blind(answer) {
  const accept = (socket) => socket.on('error', () => {}).once('data', (bytes) => answer(socket, bytes));
  return listen(createServer(accept), EVERY_FLAG);
}

const canned = (status) => `HTTP/1.1 ${status} Any\r\nConnection: close\r\nContent-Length: 2\r\n\r\nno`;
const statusOf = async (starting, id) => (await judge(starting, [id], { timeout: 1000 })).checks[0].status;

describe('a server that reads nothing', () => {
  test.for([400, 403, 501])(
    'and refuses everything with %i passes only for the syntax of that reply',
    async (status) => {
      const having = await judge(
        blind((socket) => socket.end(canned(status))),
        ALL,
      );
      expect(having('pass').filter((id) => !id.startsWith('reply.'))).toEqual([]);
    },
  );

  test('and hangs up passes nothing', async () => {
    expect(
      (
        await judge(
          blind((socket) => socket.end()),
          ALL,
        )
      )('pass'),
    ).toEqual([]);
  });

  test('and stays silent passes nothing', async () => {
    const having = await judge(
      blind(() => {}),
      ALL,
      { timeout: 200, concurrency: 64, runs: 1 },
    );
    expect(having('pass')).toEqual([]);
  });

  test('and answers 200 and closes earns nothing for bodies, for closing, or for what it overlooks', async () => {
    const only = [
      'framing.*',
      'chunked.*',
      'pipelining.*',
      'connection.close*',
      'connection.*-close',
      'fields.bare-cr',
      'fields.folded',
      'fields.indented-first-line',
      'fields.nul',
      'version.http-1-0-closes',
      'version.http-1-0-keep-alive',
      'expect.case',
      'expect.http-1-0',
      'expect.impatient-client',
      'property.*pipelined',
      'sse-events.*',
      'sse-stream.charset',
      'ws-*',
    ];
    const having = await judge(
      blind((socket) => socket.end(canned(200))),
      only,
    );
    // It does answer a client that has half-closed.
    expect(having('pass')).toEqual(['connection.half-close']);
  });

  test('and answers POST with 501 fails for the invalid length of a GET that it serves', async () => {
    const server = blind((socket, bytes) => socket.end(canned(bytes.includes('POST') ? 501 : 200)));
    const having = await judge(server, ['framing.*', 'chunked.*', 'expect.c*']);
    expect(having('pass')).toEqual([]);
    expect(having('fail')).toEqual(
      expect.arrayContaining([
        'framing.length-negative',
        'framing.lengths-differ',
        'framing.identity-coding',
      ]),
    );
  });
});

test('a server that answers POST with 501 can still pass by refusing a bad GET', async () => {
  expect(await statusOf(modelServer(refuses(/^POST/, 501))(), 'framing.length-hex')).toBe('pass');
});

const closing = { alwaysCloses: true, leavesBody: true };
const ignoresOldCoding = reads(/(HTTP\/1\.0[^]*)Transfer-Encoding.*\r\n/, '$1');

test.for([
  ['reads HTTP/1.0 chunks as a request', ignoresOldCoding, 'framing.chunked-in-http-1-0', 'fail'],
  [
    'does so, and closes on them without a word',
    { ...ignoresOldCoding, ...writes(/^HTTP\/1.1 400[^]*/, '') },
    'framing.chunked-in-http-1-0',
    'fail',
  ],
  ['ends a line at a CR, and closes', { ...closing, ...reads(/\r(?!\n)/, '\r\n') }, 'fields.bare-cr', 'fail'],
  ['takes a CR for a space, and closes', { ...closing, ...reads(/\r(?!\n)/, ' ') }, 'fields.bare-cr', 'pass'],
  ['reads an indented line, and closes', { ...closing, ...reads('\n ', '\n') }, 'fields.folded', 'fail'],
  ['cuts a value but no length at a NUL', reads(/(?<=X-Probe: a)\0b/), 'fields.nul', 'fail'],
  ['takes a NUL for a space', reads('\0', ' '), 'fields.nul', 'pass'],
  [
    'checks the length of a POST alone',
    reads(/^(GET[^]*)Content-Length.*\r\n/, '$1'),
    'framing.length-hex',
    'fail',
  ],
  ['refuses every coding', refuses(/Transfer-Encoding/, 501), 'framing.unknown-coding', 'skip'],
  ['refuses every coding', refuses(/Transfer-Encoding/, 400), 'chunked.size-signed', 'skip'],
  ['refuses every absolute form', refuses(/^GET http:/), 'target.userinfo', 'skip'],
  ['refuses every query', refuses(/^GET \S*\?/), 'target.nul', 'skip'],
  ['refuses every query', refuses(/^GET \S*\?/), 'target.query-characters', 'skip'],
  ['refuses HTTP/1.0', refuses(/HTTP\/1\.0/, 505), 'host.two-in-http-1-0', 'skip'],
  [
    'drops a client that half-closes',
    { abortsOnFin: true, ...writes(/^HTTP\/1.1 408[^]*/, '') },
    'connection.head-cut-short',
    'skip',
  ],
  ['closes unannounced', { closesUnannounced: true }, 'property.pipelined', 'skip'],
  [
    'gives a 304 a body, and closes',
    { alwaysCloses: true, ...writes(/$/, 'body', /not-modified/) },
    'fixture.not-modified',
    'fail',
  ],
])('an HTTP server that %s (%#)', async ([, fault, id, status]) => {
  expect(await statusOf(modelServer(fault)(), id)).toBe(status);
});

test.for([
  ['acts-first', 'ws-framing.unmasked', 'fail'],
  ['acts-first', 'ws-framing.long-ping', 'warn'],
  ['no-fragments', 'ws-fragments.interleaved', 'skip'],
  ['no-fragments', 'ws-utf8.across-fragments', 'skip'],
  ['only-ascii', 'ws-utf8.overlong', 'skip'],
  ['hangs-up', 'ws-close.local-codes', 'skip'],
  ['no-private-codes', 'ws-close.bad-reason', 'skip'],
  ['no-options', 'ws-handshake.malformed-protocol', 'skip'],
  ['no-options', 'ws-handshake.malformed-extensions', 'skip'],
  ['impatient ignores-bad-frames', 'ws-framing.unmasked', 'skip'],
  ['no-compressed', 'ws-deflate.bad-block-type', 'skip'],
  ['never-compresses', 'ws-deflate.server-window', 'skip'],
])('a WebSocket server with the fault %s, in %s', async ([faults, id, status]) => {
  expect(await statusOf(echoServer(...faults.split(' ')), id)).toBe(status);
});

test.for([
  ['files.order-match', { request: (asked) => ({ ...asked, 'if-unmodified-since': undefined }) }],
  ['files.range-suffix', { request: (asked) => ({ ...asked, range: asked.range?.replace(/.*=-.*/, '') }) }],
  ['files.range-unit', { reply: (answer, { range }) => (range ? { status: 416 } : answer) }],
])('%s is skipped on a file server that ignores or refuses the field', async ([id, fault]) => {
  expect(await statusOf(fileServer(fault), id)).toBe('skip');
});

test('an OpenAPI document with nothing in it passes nothing', async () => {
  const server = blind((socket) => socket.end(canned(200).replace(/no$/, '{}')));
  expect((await judge(server, ['rest-openapi.*']))('pass')).toEqual([]);
});

test('an event stream that never replays is not credited with replaying nothing', async () => {
  expect(await statusOf(topicServer('no-replay'), 'sse-resume.up-to-date')).toBe('skip');
});

test.for([
  [
    'an echo of an unmasked frame',
    () => echoServer('unmasked'),
    'ws-framing.unmasked',
    'a text message, "bare"',
  ],
  ['half a status line', () => blind((socket) => socket.write('HTTP/1.1 2')), 'methods.get', '"HTTP/1.1 2"'],
])('a finding shows %s, and does not call it silence', async ([, start, id, came]) => {
  const { checks } = await judge(start(), [id], { timeout: 1000 });
  expect(checks[0].finding.found).toBe(`${String(came)}, and nothing more`);
});
