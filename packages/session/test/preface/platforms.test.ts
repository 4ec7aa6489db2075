import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect, createServer } from 'node:net';
import { json as readJson } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect as connectTls } from 'node:tls';
import { json, text, upgrade } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Daemon } from '../../../../conformance/launchers/daemon.ts';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { findProgram } from '../../../../test/support/programs.ts';
import { IPV4, binaryHeader } from '../support/proxy-headers.ts';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const LINE = 'PROXY TCP4 192.0.2.1 192.0.2.2 50000 443\r\n';
const who = ({ version, scheme, clientAddress, connection }) =>
  json({ version, scheme, clientAddress, localPort: connection.localPort });
const expectEmpty = (server) => vi.waitFor(() => expect(server.connections).toBe(0), 10_000);

function http2Client(url, options) {
  const session = connectHttp2(url, options).on('error', () => {});
  onTestFinished(() => session.destroy());
  return session;
}

async function trickle(client, bytes) {
  for (const byte of bytes) {
    client.send(byte);
    await sleep(1);
  }
}

describe.each([true, false])('h2c, with directIo %s', (directIo) => {
  test('serves HTTP/2 and HTTP/1.1 on one port, and counts each connection once', async () => {
    const server = await start(who, { h2c: true, directIo });
    const second = await readJson(http2Client(server.url).request());
    const first = JSON.parse((await dial(server, get()).next()).body);
    const common = { scheme: 'http', clientAddress: '127.0.0.1', localPort: server.port };
    expect([first, second, server.connections]).toEqual([
      { version: '1.1', ...common },
      { version: '2.0', ...common },
      2,
    ]);
  });

  test('takes a POST that comes byte by byte for HTTP/1.1, and still upgrades', async () => {
    const echo = () => upgrade('echo', (socket) => void socket.pipe(socket));
    const server = await start(async (request) => (request.upgrade ? echo() : text(await request.text())), {
      h2c: true,
      directIo,
    });
    const client = dial(server);
    await trickle(client, post('/', 'Content-Length: 2\r\n', 'ab'));
    expect((await client.next()).body).toBe('ab');
    client.send(`${get('/', 'Connection: Upgrade\r\nUpgrade: echo\r\n')}early`);
    await client.until(() => client.text.endsWith('early'));
  });

  test('echoes a large upload on HTTP/2, and notices a client that closes', async () => {
    const [reached, aborted] = [gate(), gate()];
    const server = await start(
      async (request) => {
        if (request.method === 'POST') return json((await request.bytes()).length);
        reached.open();
        aborted.open(await once(request.signal, 'abort'));
      },
      { h2c: true, directIo },
    );
    const socket = connect(server.port, '127.0.0.1');
    const session = http2Client(server.url, { createConnection: () => socket });
    expect(await readJson(session.request({ ':method': 'POST' }).end(Buffer.alloc(3_000_000)))).toBe(
      3_000_000,
    );
    session.request().on('error', () => {});
    await reached;
    socket.end();
    await aborted;
    await expectEmpty(server);
  });
});

describe.each([
  ['h2c', 'PRI * HT'],
  ['proxyProtocol', 'PROXY TC'],
])('while the preface of %s is awaited', (option, part) => {
  test.each(['', part])('%j is waited for only so long', async (bytes) => {
    const server = await start(who, { [option]: true, headersTimeout: 50, keepAliveTimeout: 50 });
    const client = dial(server, bytes);
    await client.ended;
    await expectEmpty(server);
    expect(client.text).toBe('');
  });

  test('a FIN frees the connection, and so does close()', async () => {
    const server = await start(who, { [option]: true });
    const [leaving, staying] = [dial(server, part), dial(server, part)];
    await vi.waitFor(() => expect(server.connections).toBe(2), 10_000);
    leaving.socket.end();
    await leaving.ended;
    await server.close({ timeout: 600_000 });
    expect(await staying.ended).toBe('fin');
  });
});

describe('proxyProtocol', () => {
  test.each([LINE, binaryHeader(0x21, 0x11, IPV4)])(
    'gives the addresses of %j, however it is split',
    async (header) => {
      const server = await start(who, { proxyProtocol: true });
      const [whole, split] = [dial(server, header + get()), dial(server)];
      await trickle(split, header + get());
      for (const client of [whole, split])
        expect(JSON.parse((await client.next()).body)).toMatchObject({
          clientAddress: '192.0.2.1',
          localPort: 443,
        });
    },
  );

  test('closes a connection with no header, and warns once', async () => {
    const [handler, warn] = [vi.fn(), vi.fn()];
    const server = await start(handler, {
      proxyProtocol: true,
      logger: { debug() {}, info() {}, warn, error() {} },
    });
    const clients = [dial(server, get()), dial(server, get())];
    await Promise.all(clients.map(({ ended }) => ended));
    expect([handler.mock.calls, clients[0].text, warn.mock.calls.length]).toEqual([[], '', 1]);
    expect(warn.mock.calls[0][0].err.message).toContain('does not begin with one');
  });

  test("takes one header only, so that a client cannot put its own behind the balancer's", async () => {
    const server = await start(who, { proxyProtocol: true });
    expect((await dial(server, LINE + LINE + get()).next()).status).toBeGreaterThanOrEqual(400);
  });
});

describe.skipIf(!findProgram('haproxy') || !openssl).each(['send-proxy', 'send-proxy-v2'])(
  'behind HAProxy with %s',
  (how) => {
    /** The client comes from an address of its own, so that it cannot be taken for the balancer. */
    async function behind(options) {
      const server = await start(who, { proxyProtocol: true, ...options });
      const config = (port) => `listen front
      mode tcp
      timeout connect 10s
      timeout client 10s
      timeout server 10s
      bind 127.0.0.1:${port}
      server app 127.0.0.1:${server.port} ${how} check\n`;
      const haproxy = await Daemon.launch({
        command: 'haproxy',
        args: (_, folder) => ['-db', '-f', `${folder}/haproxy.cfg`],
        files: (port) => ({ 'haproxy.cfg': config(port) }),
      });
      onTestFinished(() => haproxy.close());
      const address = { host: '127.0.0.1', port: haproxy.port, localAddress: '127.0.0.9' };
      return { address, expected: { clientAddress: '127.0.0.9', localPort: haproxy.port } };
    }

    test('HTTP/1.1 and h2c know their client', async () => {
      const { address, expected } = await behind({ h2c: true });
      const first = JSON.parse((await dial({}, get(), connect(address)).next()).body);
      const second = await readJson(
        http2Client('http://a', { createConnection: () => connect(address) }).request(),
      );
      expect([first, second]).toMatchObject([
        { version: '1.1', ...expected },
        { version: '2.0', ...expected },
      ]);
    });

    test('so do both over TLS', async () => {
      const tls = certificate();
      const { address, expected } = await behind({ tls });
      const secure = (protocol) => connectTls({ ...address, ca: tls.cert, ALPNProtocols: [protocol] });
      const first = JSON.parse((await dial({}, get(), secure('http/1.1')).next()).body);
      const second = await readJson(
        http2Client('https://a', { createConnection: () => secure('h2') }).request(),
      );
      expect([first, second]).toMatchObject([
        { version: '1.1', scheme: 'https', ...expected },
        { version: '2.0', scheme: 'https', ...expected },
      ]);
    });
  },
);

describe('fd', () => {
  test('serves an inherited socket, and the client that was already waiting on it', async () => {
    const owner = createServer();
    await once(owner.listen(0, '127.0.0.1'), 'listening');
    const { port } = owner.address();
    const program = `import { text } from '@quayside/http-core'; import { serve } from '@quayside/session';
      const server = await serve(() => (void server.close(), text(server.url)), { fd: 3 });`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', program], {
      stdio: ['ignore', 'inherit', 'inherit', owner._handle.fd],
    });
    onTestFinished(() => void child.kill());
    const exited = once(child, 'exit');
    owner.close();
    const client = dial({ port }, get());
    expect((await client.next()).body).toBe(`http://127.0.0.1:${port}`);
    client.socket.end();
    expect(await exited).toEqual([0, null]);
  });

  test('says so when the descriptor is not a listening socket', async () => {
    await expect(serve(who, { fd: 987 })).rejects.toThrow('descriptor 987: it is not a listening socket');
  });
});

test.each([
  [{ fd: 3, port: 0 }, '"fd" cannot go with'],
  [{ h2c: true, tls: {} }, '"h2c" cannot go with "tls"'],
  [{ h2c: true, protocol: 'scgi' }, '"h2c" cannot go with the SCGI'],
  [{ proxyProtocol: 2 }, '"proxyProtocol" must be true or false'],
])('%j is refused at set-up', async (options, cause) => {
  await expect(serve(who, options)).rejects.toThrow(cause);
});
