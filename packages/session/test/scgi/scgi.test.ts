import { once } from 'node:events';
import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { json, reply, text } from '@quayside/http-core';
import { PARSER_LIMITS } from '@quayside/http-core/wire';
import { router } from '@quayside/session';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startNginx } from '../../../../conformance/launchers/nginx.ts';
import { findProgram } from '../../../../test/support/programs.ts';
import { ScgiParser } from '../../src/scgi/parser.ts';
import { start } from '../support/wire-client.ts';

const netstring = (content) => `${content.length}:${content},`;
const request = (variables = {}, body = '') =>
  netstring(
    Object.entries({ CONTENT_LENGTH: body.length, SCGI: 1, REQUEST_METHOD: 'POST', ...variables })
      .map(([name, value]) => `${name}\0${value}\0`)
      .join(''),
  ) + body;

async function exchange(server, bytes) {
  const socket = connect(server.port, '127.0.0.1');
  await once(socket, 'connect');
  return readText(socket.end(bytes, 'latin1'));
}

const app = router()
  .post('/echo/:name', async (seen) =>
    json(
      {
        name: seen.params.name,
        query: seen.query.get('q'),
        agent: seen.headers.get('x-a-b'),
        body: await seen.json(),
      },
      { status: 201, headers: { 'Set-Cookie': ['a=1', 'b=2'] } },
    ),
  )
  .post('/stream', (seen) => reply(seen.body))
  .all('/*', ({ url, clientAddress }) => text(`${url} ${clientAddress}`));

test.each([
  [
    { REQUEST_URI: '/a%2Fb?c', HTTP_HOST: 'h:1', HTTPS: 'on', REMOTE_ADDR: '192.0.2.1' },
    'https://h:1/a%2Fb?c 192.0.2.1',
  ],
  [
    { SCRIPT_NAME: '/s', PATH_INFO: '/50% \xc3\xa9?', QUERY_STRING: 'c', SERVER_NAME: 'h' },
    'http://h/s/50%25%20%C3%A9%3F?c 127.0.0.1',
  ],
])('the variables %j describe the request', async (variables, seen) => {
  const answer = await exchange(await start(app, { protocol: 'scgi' }), request(variables));
  expect(answer).toMatch(/^Status: 200 OK\r\n/);
  expect(answer.split('\r\n\r\n')[1]).toBe(seen);
});

test.each([
  ['GET / HTTP/1.1\r\n\r\n', 400],
  [':', 400],
  ['05:', 400],
  ['9999999:', 431],
  ['3:abc;', 400],
  ['30:short', 400],
  [netstring('SCGI\x001\0'), 400],
  [netstring('CONTENT_LENGTH\x000\0SCGI\0'), 400],
  [request({ SCGI: 2 }), 400],
  [request({ CONTENT_LENGTH: -1 }), 400],
  [request({ CONTENT_LENGTH: 5 }, 'ab').replace('POST', 'G T '), 400],
  [request({ REMOTE_ADDR: '192.0.2.1\n' }), 400],
  [request({ HTTP_A: 'b\r\nc: d' }), 400],
  [request({ REQUEST_URI: `/${'a'.repeat(17_000)}` }), 414],
])('bad header %# costs only its connection', async (bytes, status) => {
  const server = await start(app, { protocol: 'scgi' });
  expect(await exchange(server, bytes)).toMatch(`Status: ${status} `);
  expect(await exchange(server, request())).toMatch('Status: 200 ');
});

test('any split parses alike', () => {
  const bytes = Buffer.from(request({ REQUEST_URI: '/a', HTTP_X: '1' }, 'hello'));
  fc.assert(
    fc.property(fc.array(fc.nat(bytes.length)), (cuts) => {
      let seen = '';
      const parser = new ScgiParser(
        {
          head: ({ target, fields }) => (seen += target + fields.get('x')),
          data: (chunk) => (seen += chunk),
          end: () => (seen += '.'),
        },
        PARSER_LIMITS,
      );
      const edges = [0, ...cuts.toSorted((a, b) => a - b), bytes.length];
      for (let index = 1; index < edges.length; index++)
        parser.write(bytes.subarray(edges[index - 1], edges[index]));
      expect(seen).toBe('/a1hello.');
    }),
  );
});

describe.skipIf(!findProgram('nginx')).each([
  ['scgi', (port) => `include /etc/nginx/scgi_params; scgi_pass 127.0.0.1:${port};`],
  ['http', (port) => `proxy_http_version 1.1; proxy_pass http://127.0.0.1:${port};`],
])('behind nginx, by %s', (protocol, directives) => {
  test('the same app serves the same answers', async () => {
    const server = await start(app, { protocol });
    const nginx = await startNginx(`client_max_body_size 0; location / { ${directives(server.port)} }`);
    onTestFinished(() => nginx.close());
    const post = (path, body) =>
      fetch(new URL(path, nginx.url), { method: 'POST', body, headers: { 'X-A-B': 'c' } });

    const echoed = await post('/echo/gr%C3%B6%2F?q=a+b', '{"é":1}');
    expect([echoed.status, echoed.headers.getSetCookie()]).toEqual([201, ['a=1', 'b=2']]);
    expect(await echoed.json()).toEqual({ name: 'grö/', query: 'a b', agent: 'c', body: { é: 1 } });
    expect(await (await post('/stream', 'x'.repeat(50_000))).text()).toBe('x'.repeat(50_000));
    expect((await post('/echo/a', '{')).status).toBe(400);
  });
});
