import { execFileSync } from 'node:child_process';
import { createServer } from 'node:http';
import { createSecureServer } from 'node:http2';
import { connect as dial } from 'node:net';
import zlib from 'node:zlib';
import { Agent, ProxyAgent, interceptors } from 'undici';
import { describe, expect, onTestFinished, test } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';
import { begin, connect, dataOf, listen, mock, next, sends, untilError } from './support/mock.ts';

function kept(dispatcher) {
  onTestFinished(() => dispatcher.destroy());
  return dispatcher;
}

describe.for([
  ['gzip', zlib.createGzip],
  ['deflate', zlib.createDeflate],
  ['br', zlib.createBrotliCompress],
])('a stream in %s', ([coding, create]) => {
  test('gives each event at once, and all that came before a break', async () => {
    const compressor = create();
    const { url, requests } = await mock((response) => {
      compressor.on('data', (bytes) => response.write(bytes));
      begin(response, { 'content-encoding': coding });
      compressor.write('data: a\n\n');
      compressor.flush();
    });
    const client = connect(url, { reconnect: false });
    expect(await next(client, 'message')).toMatchObject({ data: 'a' });
    expect(requests[0].headers['accept-encoding']).toContain(coding);
    compressor.write('data: b\n\n'.repeat(20_000));
    compressor.flush(() => requests[0].response.write('', () => requests[0].socket.end()));
    const { data, error } = await untilError(client);
    expect([data.length, error.code]).toEqual([20_000, 'CONNECTION_LOST']);
  });
});

const coded = (coding, bytes) => (response) => begin(response, { 'content-encoding': coding }).write(bytes);

test('codings are removed last first, and leaving closes the connection', async () => {
  const { url, requests } = await mock(
    coded('deflate, GZIP', zlib.gzipSync(zlib.deflateSync('data: a\n\n'))),
  );
  expect(await dataOf(connect(url), 1)).toEqual(['a']);
  await requests[0].closed;
});

test.for([
  ['INVALID_CODING', 'compress', 'data: a\n\n'],
  ['INVALID_CODING', 'gzip', 'data: a\n\n'],
  ['EVENT_TOO_LARGE', 'gzip', zlib.gzipSync(Buffer.alloc(5_000_000, 'x'))],
])('%s ends a stream in %s', async ([code, coding, bytes]) => {
  const { url } = await mock(coded(coding, bytes));
  expect((await untilError(connect(url, { maxEventSize: 100_000 }))).error.code).toBe(code);
});

test('a stream that ends without finishing its coding is resumed', async () => {
  const unfinished = zlib.gzipSync('data: a\n\n', { finishFlush: zlib.constants.Z_SYNC_FLUSH });
  const first = (response) => begin(response, { 'content-encoding': 'gzip' }).end(unfinished);
  expect(await dataOf(connect((await mock(first, sends('data: b\n\n'))).url), 2)).toEqual(['a', 'b']);
});

const openssl = findProgram('openssl');

describe.skipIf(!openssl)('TLS', () => {
  async function secureServer() {
    const flags = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout - -subj /CN=test';
    const args = ['req', ...flags.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'];
    const pem = execFileSync(openssl, args, { encoding: 'utf8', stdio: 'pipe' });
    const server = createSecureServer({ key: pem, cert: pem, allowHTTP1: true }, (request, response) => {
      response
        .writeHead(200, { 'content-type': 'text/event-stream' })
        .write(`data: ${request.httpVersion}\n\n`);
    });
    return { url: `sses://127.0.0.1:${(await listen(server)).port}/`, ca: pem };
  }

  test('refuses a certificate that it does not trust', async () => {
    const { error } = await untilError(connect((await secureServer()).url, { reconnect: false }));
    expect(error).toMatchObject({ code: 'CONNECT_FAILED', message: expect.stringContaining('certificate') });
  });

  test.for(['1.1', '2.0'])('takes its options from a dispatcher, over HTTP/%s', async (version) => {
    const { url, ca } = await secureServer();
    const client = connect(url, {
      dispatcher: kept(new Agent({ connect: { ca }, allowH2: version === '2.0' })),
    });
    expect(await dataOf(client, 1)).toEqual([version]);
    expect(client.connection).toMatchObject({ url, remote: { port: Number(new URL(url).port) } });
  });
});

test('a dispatcher leads through a proxy', async () => {
  const origin = await mock(sends('data: a\n\n'));
  const tunnels = [];
  const proxy = await listen(
    createServer().on('connect', (request, socket) => {
      tunnels.push(request.url);
      const upstream = dial(origin.port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
      for (const end of [socket, upstream]) end.on('error', () => {});
      socket.pipe(upstream).pipe(socket);
    }),
  );
  const client = connect(origin.url, { dispatcher: kept(new ProxyAgent(proxy.url)) });
  expect(await dataOf(client, 1)).toEqual(['a']);
  expect([tunnels, client.connection.remote.port]).toEqual([[`127.0.0.1:${origin.port}`], proxy.port]);
});

test('a dispatcher may have interceptors, outlives its clients, and is a final error once closed', async () => {
  const { url } = await mock(sends('data: a\n\n'));
  const agent = new Agent();
  const dispatcher = agent.compose(interceptors.responseError());
  expect(await dataOf(connect(url, { dispatcher }), 1)).toEqual(['a']);
  expect(await dataOf(connect(url, { dispatcher }), 1)).toEqual(['a']);
  await agent.destroy();
  expect((await untilError(connect(url, { dispatcher }))).error.code).toBe('INVALID_REQUEST');
});
