import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { buffer } from 'node:stream/consumers';
import { reply } from '@quayside/http-core';
import { cgi, proxy, scgi } from '@quayside/session/gateway';
import { describe, expect, test, vi } from 'vitest';
import { nodeClient, outcome, tls } from '../../packages/session/test/http2/clients.ts';
import { script } from '../../packages/session/test/support/upstreams.ts';
import { gate, start } from '../../packages/session/test/support/wire-client.ts';
import { slowLink } from '../support/slow-link.ts';

// Each transfer outlasts every timeout, and never stands still for one.
const LINK = { delay: 20, rate: 500_000 };
const CONTENT = randomBytes(500_000);
const TIMEOUTS = { bodyTimeout: 700, sendTimeout: 700, keepAliveTimeout: 700 };

const echo = async (request) => reply(await request.bytes());

const open = ({ url }, headers = {}) =>
  (url.startsWith('https') ? httpsRequest : httpRequest)(url, {
    method: 'POST',
    ca: tls.cert,
    agent: false,
    headers,
  });

async function overHttp1(link) {
  const [response] = await once(open(link).end(CONTENT), 'response');
  return { status: response.statusCode, body: await buffer(response) };
}

const overHttp2 = async (link) => outcome((await nodeClient(link)).send('/', 'POST').end(CONTENT));

async function expectEcho(answer) {
  const { status, body } = await answer;
  expect([status, body.length, body.equals(CONTENT)]).toEqual([200, CONTENT.length, true]);
}

const GATEWAYS = {
  'proxy()': async (link) => proxy((await link(await start(echo))).url),
  'scgi()': async (link) => {
    const { port } = await link(await start(echo, { protocol: 'scgi' }));
    return scgi({ host: '127.0.0.1', port });
  },
  'cgi()': () =>
    cgi(script(String.raw`cat > "$0.body"; printf 'Content-Type: image/png\n\n'; cat "$0.body"`)),
};

describe.skipIf(!tls)('on a slow link', () => {
  describe.each([
    ['HTTP/1.1', {}],
    ['HTTP/1.1 on streams', { directIo: false }],
    ['HTTP/1.1 with TLS', { tls }],
  ])('%s', (_, options) => {
    test('carries an upload and its echo', async () => {
      await expectEcho(overHttp1(await slowLink(await start(echo, { ...TIMEOUTS, ...options }), LINK)));
    });

    test('sends one reply that is far larger than the buffers of the kernel', async () => {
      const size = 30_000_000;
      const server = await start(() => reply(Buffer.alloc(size)), { sendTimeout: 1000, ...options });
      const [response] = await once(
        open(await slowLink(server, { delay: 5, rate: 12_000_000 })).end(),
        'response',
      );
      let received = 0;
      for await (const chunk of response) received += chunk.length;
      expect(received).toBe(size);
    });

    test('delivers a 413 to a client that is still sending', async () => {
      const server = await start(echo, { maxBodySize: 1000, ...options });
      const request = open(await slowLink(server, LINK)).on('error', () => {});
      expect((await once(request.end(CONTENT), 'response'))[0].statusCode).toBe(413);
    });

    test('frees the connection of a client that leaves within its upload', async () => {
      const begun = gate();
      const server = await start((request) => (begun.open(request.signal), echo(request)), options);
      const request = open(await slowLink(server, LINK), { 'content-length': 1e6 }).on('error', () => {});
      request.write('a');
      await begun;
      request.destroy();
      await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
    });
  });

  test.each([
    ['proxy()', 'HTTP/1.1', overHttp1],
    ['proxy()', 'HTTP/2', overHttp2],
    ['scgi()', 'HTTP/1.1', overHttp1],
    ['cgi()', 'HTTP/2', overHttp2],
  ])('%s serves a client of %s', async (name, _, ask) => {
    const server = await start(await GATEWAYS[name]((upstream) => upstream), { tls, ...TIMEOUTS });
    await expectEcho(ask(await slowLink(server, LINK)));
  });

  test.each(['proxy()', 'scgi()'])('%s reaches its upstream', async (name) => {
    const gateway = await GATEWAYS[name]((upstream) => slowLink(upstream, LINK));
    await expectEcho(overHttp1(await start(gateway, TIMEOUTS)));
  });
});
