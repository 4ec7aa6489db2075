import { createSecureServer, createServer } from 'node:http2';
import { createServer as createHttpsServer } from 'node:https';
import { connect, createServer as createTcpServer } from 'node:net';
import { pipeline } from 'node:stream';
import { conform } from '@quayside/conformance';
import { describe, expect, test } from 'vitest';
import { certificate, openssl } from '../../../test/support/certificates.ts';
import { listen } from '../../scoreboard/board.ts';
import { KNOWN } from '../../scoreboard/http2/board.ts';
import { http2Server } from '../faults/http2/server.ts';
import { command } from '../support/command.ts';
import { during, nodeServer, rawServer } from '../support/servers.ts';

const hello = (_, response) => response.end('Hello');
const outcomes = ({ checks }) => [...new Set(checks.map(({ status, reason }) => reason ?? status))];
const secure = async (server) => (await during(listen(server))).replace('http', 'https');
const NO_HTTP2 = 'the server does not speak HTTP/2 by prior knowledge';

test('node:http2, given only its URL, is judged on HTTP/2 and on nothing else', async () => {
  const { checks } = await conform(await during(listen(createServer(hello))), { exclude: KNOWN, runs: 5 });
  const count = (isHttp2, wanted) =>
    checks.filter(({ id, status }) => id.startsWith('h2') === isHttp2 && status === wanted).length;
  expect(count(true, 'pass')).toBeGreaterThan(170);
  expect(
    checks.filter(({ id, status }) => status === 'fail' || (!id.startsWith('h2') && status !== 'skip')),
  ).toEqual([]);
  expect(checks.find(({ id }) => id === 'methods.get').reason).toBe('the server speaks only HTTP/2');
});

test('a failure at another origin is not excused by a URL that speaks only HTTP/2', async () => {
  const flags = { file: await rawServer((socket) => socket.end()) };
  const report = await conform(await during(listen(createServer(hello))), { sections: ['files'], flags });
  expect(report.summary.fail).toBeGreaterThan(0);
});

test.for([
  ['answers in HTTP/1.1', () => nodeServer(hello)],
  ['closes', () => rawServer((socket) => socket.end())],
  ['begins with a PING', () => rawServer((socket) => socket.write('\0\0\x08\x06\0\0\0\0\0quayside'))],
])('the HTTP/2 checks are skipped on a server that %s', async ([, start]) => {
  expect(outcomes(await conform(await start(), { only: ['h2*'] }))).toEqual([NO_HTTP2]);
});

test('a server that ignores the preface but answers HTTP/1.1 is not waited for', async () => {
  const accept = (socket) =>
    socket
      .on('error', () => {})
      .once('data', (bytes) => bytes.includes('PRI') || socket.end('HTTP/1.1 204 \r\n\r\n'));
  const url = await during(listen(createTcpServer(accept)));
  // The test would time out first.
  expect(outcomes(await conform(url, { only: ['h2*'], timeout: 600_000 }))).toEqual([NO_HTTP2]);
});

test('a server that is slow to send its SETTINGS is waited for', async () => {
  const { port } = new URL(await during(listen(createServer(hello))));
  const relay = (socket) =>
    socket.destroyed || pipeline(socket, connect(Number(port), '127.0.0.1'), socket, () => {});
  const accept = (socket) =>
    setTimeout(
      relay,
      800,
      socket.on('error', () => {}),
    );
  const url = await during(listen(createTcpServer(accept)));
  expect(outcomes(await conform(url, { only: ['h2-preface.acknowledged'], timeout: 10_000 }))).toEqual([
    'pass',
  ]);
});

test('a server that sends SETTINGS and then closes passes nothing', async () => {
  const url = await rawServer((socket) => socket.end('\0\0\0\x04\0\0\0\0\0'));
  const { summary } = await conform(url, { only: ['h2*'] });
  expect([summary.pass, summary.fail > 0]).toEqual([0, true]);
});

test('a finding shows decoded frames, and the smallest generated case', async () => {
  const url = await during(http2Server('property.split-block'));
  const { stdout } = await command([url, '--only', 'h2-property.split-block']);
  expect(stdout).toMatch(/smallest: \{"fields":\[\],"splits":\[\d+,\d+\],"padding":undefined\}/);
  expect(stdout).toMatch(/> CONTINUATION stream=1 END_HEADERS length=\d+\n +> +:method: GET\n/);
  expect(stdout).toContain('< GOAWAY stream=0 last-stream=0 PROTOCOL_ERROR');
});

describe.skipIf(!openssl)('an https URL', () => {
  const only = ['h2-request.get', 'methods.get'];

  test.for([
    ['both', (tls) => createSecureServer({ ...tls, allowHTTP1: true }, hello), ['pass']],
    ['only HTTP/2', (tls) => createSecureServer(tls, hello), ['the server speaks only HTTP/2', 'pass']],
    [
      'only HTTP/1.1',
      (tls) => createHttpsServer(tls, hello),
      ['pass', 'the server does not speak HTTP/2 by ALPN'],
    ],
  ])('that offers %s is asked by ALPN', async ([, create, expected]) => {
    const tls = certificate();
    expect(outcomes(await conform(await secure(create(tls)), { only, ca: tls.cert }))).toEqual(expected);
  });
});
