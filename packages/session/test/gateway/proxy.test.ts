import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { toFetch } from '@quayside/http-core/fetch';
import { router } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { httpUpstream, listening, problemOf, rawUpstream } from '../support/upstreams.ts';
import { dial, get, post, start } from '../support/wire-client.ts';

async function mirror(request, response) {
  const body = Buffer.concat(await request.toArray()).toString('latin1');
  response.end(JSON.stringify({ method: request.method, url: request.url, headers: request.headers, body }));
}

/** What the upstream receives when these bytes are sent to a proxy that is mounted at /legacy. */
async function received(bytes, options = {}, prefix = '') {
  const upstream = await httpUpstream(mirror);
  const server = await start(router().mount('/legacy', proxy(upstream.url + prefix, options)));
  const { body } = await dial(server, bytes).next();
  return { upstream, ...JSON.parse(Buffer.from(body, 'latin1').toString()) };
}

describe('the target', () => {
  test.for([
    ['', '/legacy/a%2Fb/caf%C3%A9%20x+y%25?q=%2f+%20&&r', '/a%2Fb/caf%C3%A9%20x+y%25?q=%2f+%20&&r'],
    ['', '/legacy', '/'],
    ['', '/legacy//other.example/x', '//other.example/x'],
    ['/app', '/legacy?a', '/app?a'],
    ['/app', '/legacy/', '/app/'],
    ['/app/', '/legacy', '/app/'],
    ['/app/', '/legacy/x/%2e%2e/y..z', '/app/y..z'],
    ['', 'http://other.example/legacy/x', '/x'],
  ])('below "%s", %s becomes %s', async ([prefix, target, expected]) => {
    expect((await received(get(target), {}, prefix)).url).toBe(expected);
  });

  test.for(['..%2Fadmin', '%2e%2e%2fadmin', 'a%2F..', '..%5Cadmin', '..;/admin'])(
    '%s could leave the upstream path, and is refused',
    async (rest) => {
      expect(await received(get(`/legacy/${rest}`), {}, '/app')).toMatchObject({
        status: 400,
        code: 'AMBIGUOUS_PATH',
      });
    },
  );

  test('TRACE, and OPTIONS with no forwards left, end here', async () => {
    const { url } = await httpUpstream(mirror);
    const server = await start(proxy(url, { headers: { Authorization: 'Bearer secret' } }));
    const ask = (method) => dial(server, get('/', 'Max-Forwards: 0\r\n').replace('GET', method)).next();
    expect(await ask('TRACE')).toMatchObject({ status: 501, body: expect.stringContaining('TRACE_REFUSED') });
    expect((await ask('OPTIONS')).status).toBe(204);
  });

  test('CONNECT and OPTIONS * are left to the server', async () => {
    const server = await start(proxy((await httpUpstream(mirror)).url));
    expect((await dial(server, 'OPTIONS * HTTP/1.1\r\nHost: a\r\n\r\n').next()).status).toBe(204);
    expect((await dial(server, 'CONNECT a:1 HTTP/1.1\r\nHost: a:1\r\n\r\n').next()).status).toBe(501);
  });
});

describe('request fields', () => {
  test('hop-by-hop ones are dropped, and what a client claims of itself is replaced', async () => {
    const fields = [
      'Connection: keep-alive, X-Hop',
      'connection: x-forwarded-for',
      'X-Hop: 1',
      'Keep-Alive: timeout=5',
      'TE: trailers',
      'Proxy-Authorization: Basic eDp5',
      'Forwarded: for="192.0.2.1',
      'X-Forwarded-For: 192.0.2.1',
      'X-Real-IP: 192.0.2.1',
      'X_Forwarded_For: 192.0.2.1',
      'X-Forwarded-Prefix: /other',
      'X-Forwarded-Ssl: on',
      'X_Own: kept',
      'Via: 1.1 edge',
      'Authorization: Bearer t',
      'X-Name: caf\xe9',
    ];
    const { headers, upstream } = await received(get('/legacy', `${fields.join('\r\n')}\r\n`));
    expect(headers).toEqual({
      host: `127.0.0.1:${upstream.port}`,
      connection: 'keep-alive',
      authorization: 'Bearer t',
      'x-name': 'café',
      x_own: 'kept',
      forwarded: 'for=127.0.0.1;host=a;proto=http',
      'x-forwarded-for': '127.0.0.1',
      'x-forwarded-host': 'a',
      'x-forwarded-proto': 'http',
      via: '1.1 edge, 1.1 quayside',
    });
  });

  test('Forwarded tells what middleware has established, quoted', async () => {
    const forward = proxy((await httpUpstream(mirror)).url, { preserveHost: true });
    const seen = { clientAddress: '2001:db8::1', scheme: 'https', host: 'a;for=b:8443' };
    const server = await start((request) => forward(request.with(seen)));
    expect((await (await fetch(server.url)).json()).headers).toMatchObject({
      host: 'a;for=b:8443',
      forwarded: 'for="[2001:db8::1]";host="a;for=b:8443";proto=https',
    });
  });

  test('a client can neither drop nor supply a field of the headers option', async () => {
    const { headers } = await received(
      get('/legacy/x', 'Connection: x-path\r\nX-Path: no\r\nX-User: root\r\nx_user: root\r\nCookie: a=1\r\n'),
      { headers: (request) => ({ 'x-path': request.path, 'X-User': undefined, cookie: null }) },
    );
    expect([headers['x-path'], headers['x-user'], headers.cookie]).toEqual(['/x', undefined, undefined]);
    expect(headers).not.toHaveProperty('x_user');
  });

  test.for([
    ['OPTIONS', '3', '2'],
    ['OPTIONS', 'many', 'many'],
    ['GET', '0', '0'],
  ])('%s with Max-Forwards: %s goes on with %s', async ([method, value, expected]) => {
    const bytes = get('/legacy', `Max-Forwards: ${value}\r\n`).replace('GET', method);
    expect((await received(bytes)).headers['max-forwards']).toBe(expected);
  });
});

describe('request content', () => {
  test('keeps its length and its coding', async () => {
    const coded = gzipSync('hello').toString('latin1');
    const { headers, body } = await received(
      post('/legacy', `Content-Encoding: gzip\r\nContent-Length: ${coded.length}\r\n`, coded),
    );
    expect([headers['content-length'], headers['content-encoding'], body]).toEqual([
      `${coded.length}`,
      'gzip',
      coded,
    ]);
  });

  test.for(['POST', 'GET', 'DELETE'])('stays framed on a chunked %s', async (method) => {
    const head = `${method} /legacy HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n`;
    expect(await received(`${head}2\r\nab\r\n1\r\nc\r\n0\r\n\r\n`)).toMatchObject({ method, body: 'abc' });
  });

  test('is passed on after middleware has read it', async () => {
    const forward = proxy((await httpUpstream(mirror)).url);
    const server = await start(async (request) => (await request.json()) && forward(request));
    expect((await (await fetch(server.url, { method: 'PUT', body: '[1]' })).json()).body).toBe('[1]');
  });

  test('is invited with one 100', async () => {
    const server = await start(proxy((await httpUpstream(mirror)).url));
    const client = dial(server, post('/', 'Expect: 100-continue\r\nContent-Length: 2\r\n'));
    expect((await client.next()).status).toBe(100);
    client.send('ok');
    expect(JSON.parse((await client.next()).body).body).toBe('ok');
  });
});

describe('the reply', () => {
  const through = async (bytes, request = get()) =>
    dial(await start(proxy((await rawUpstream((socket) => socket.write(bytes, 'latin1'))).url)), request);

  test('keeps its status and end-to-end fields', async () => {
    const client = await through(
      'HTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\nHTTP/1.1 418 Tea\r\nSet-Cookie: a=1\r\nSet-Cookie: b=2\r\n' +
        'Connection: close, X-Hop\r\nX-Hop: 1\r\nKeep-Alive: timeout=9\r\n__proto__: caf\xe9\r\nContent-Length: 2\r\n\r\nhi',
    );
    expect(await client.next()).toMatchObject({ status: 418, body: 'hi' });
    expect(client.text).toContain('set-cookie: a=1\r\nset-cookie: b=2\r\n');
    expect(client.text).toContain('__proto__: caf\xe9\r\n');
    expect(client.text).not.toMatch(/x-hop|timeout=9|close|link|content-type/i);
  });

  test('goes whole when it came whole', async () => {
    const client = await through(
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n1\r\nb\r\n0\r\n\r\n',
    );
    expect(await client.next()).toMatchObject({ headers: { 'content-length': '2' }, body: 'ab' });
  });

  test('keeps its trailers', async () => {
    const client = await through(
      'HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nX-Sum: 1\r\n\r\n',
    );
    expect(await client.next()).toMatchObject({ body: 'a', trailers: { 'x-sum': '1' } });
  });

  test.for([
    ['HEAD', 200],
    ['GET', 304],
  ])('to %s with status %i keeps a length that has no content', async ([method, status]) => {
    const client = await through(`HTTP/1.1 ${status} X\r\nContent-Length: 100\r\n\r\n`, '');
    client.parser.requested(method);
    client.send(`${method} / HTTP/1.1\r\nHost: a\r\n\r\n`);
    expect(await client.next()).toMatchObject({ status, headers: { 'content-length': '100' }, body: '' });
  });

  test.for([
    ['/legacy', 'UP/app/login?to=%2F#top', '/legacy/login?to=%2F#top'],
    ['/legacy', '/app', '/legacy'],
    ['/legacy', "/app/caf\xc3\xa9 x?q=\xe9'", "/legacy/caf%C3%A9%20x?q=%E9'"],
    ['/legacy', 'https://a/app/x', 'https://a/legacy/x', { preserveHost: true }],
    ['/legacy', 'https://a/app/x', 'https://a/app/x'],
    ['/legacy', '/apple', '/apple'],
    ['/legacy', 'next', 'next'],
    ['/legacy', 'https://other.example/app/x', 'https://other.example/app/x'],
    ['/legacy', '//other.example/app/x', '//other.example/app/x'],
    ['/', '/app', '/'],
    ['/', '/app//other.example', '/.//other.example'],
    ['/legacy', '/app/x', '/app/x', { rewriteLocation: false }],
  ])('under %s, has its Location %s turned into %s', async ([mount, location, expected, options]) => {
    const upstream = await httpUpstream((_, response) => {
      const value = location.replace('UP', upstream.url);
      response.writeHead(302, { Location: value, 'Content-Location': value }).end();
    });
    const server = await start(router().mount(mount, proxy(`${upstream.url}/app`, options)));
    const { headers } = await dial(server, get('/legacy/x')).next();
    expect(headers).toMatchObject({ location: expected, 'content-location': expected });
  });
});

describe('the connection to the upstream', () => {
  test('is reused', async () => {
    const upstream = await httpUpstream((request, response) => response.end(`${request.socket.remotePort}`));
    const client = dial(await start(proxy(upstream.url)));
    const ports = new Set();
    for (let count = 0; count < 20; count++) {
      client.send(get());
      ports.add((await client.next()).body);
    }
    expect(ports.size).toBeLessThan(3);
  });

  test('can be a Unix socket, and the host need not be our server', async () => {
    const socketPath = join(scratchFolder(), 'app.sock');
    await listening(createServer(mirror), socketPath);
    const response = await toFetch(proxy('http://app.invalid', { socketPath }))(new Request('http://a/x'));
    expect(await response.json()).toMatchObject({ url: '/x', headers: { host: 'app.invalid' } });
  });

  test.skipIf(!findProgram('openssl'))(
    'is verified under TLS by its own name, whatever Host says',
    async () => {
      const cwd = scratchFolder();
      const flags =
        'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test';
      execFileSync('openssl', [...flags.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
        cwd,
        stdio: 'ignore',
      });
      const [key, cert] = ['key', 'cert'].map((name) => readFileSync(join(cwd, name)));
      const upstream = await listening(createTlsServer({ key, cert }, mirror));
      const url = `https://127.0.0.1:${upstream.port}`;

      const handshake = once(upstream, 'secureConnection');
      const trusting = await start(proxy(url, { tls: { ca: cert }, preserveHost: true }));
      expect(JSON.parse((await dial(trusting, get()).next()).body).headers.host).toBe('a');
      expect((await handshake)[0].servername).toBeFalsy();

      expect(await problemOf(await fetch((await start(proxy(url))).url))).toEqual([
        502,
        'UPSTREAM_UNREACHABLE',
      ]);
    },
  );
});

test.for([
  ['127.0.0.1:9000', {}, /http: or https: URL/],
  ['ws://127.0.0.1', {}, /http: or https: URL/],
  [undefined, {}, /http: or https: URL/],
  ['http://me:secret@127.0.0.1', {}, /^(?!.*secret).*credentials/],
  ['http://127.0.0.1/?a', {}, /query/],
  ['http://127.0.0.1', { tls: {} }, /"tls" needs an https/],
  ['http://127.0.0.1', { timeout: 5 }, /unknown option "timeout"/],
  ['http://127.0.0.1', { idleTimeout: 0 }, /"idleTimeout"/],
])('proxy(%j, %j) fails at set-up', ([url, options, message]) => {
  expect(() => proxy(url, options)).toThrow(message);
});
