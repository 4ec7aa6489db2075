import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:tls';
import { promisify } from 'node:util';
import { json, text, upgrade } from '@quayside/http-core';
import { serve } from '@quayside/session';
import autocannon from 'autocannon';
import { describe, expect, test, vi } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { findProgram } from '../../../../test/support/programs.ts';
import { dial, get, start } from '../support/wire-client.ts';

const run = promisify(execFile);
const curl = findProgram('curl');
const h2load = findProgram('h2load');
const ok = () => text('ok');

function dialTls(server, bytes, options = {}) {
  return dial(
    server,
    bytes,
    connect({ port: server.port, host: '127.0.0.1', rejectUnauthorized: false, ...options }),
  );
}

async function nameOfCertificate(server, servername) {
  const client = dialTls(server, get(), { servername });
  await client.next();
  return client.socket.getPeerCertificate().subject.CN;
}

describe.skipIf(!openssl)('a TLS listener', () => {
  const tls = openssl && certificate();

  test('picks a certificate by SNI', async () => {
    const server = await start(ok, {
      tls: { ...tls, sni: { 'A.test': certificate('a.test'), '*.b.test': certificate('b.test') } },
    });
    const names = await Promise.all(
      ['a.TEST', 'x.b.test', 'x.y.b.test', undefined].map((name) => nameOfCertificate(server, name)),
    );
    expect(names).toEqual(['a.test', 'b.test', 'localhost', 'localhost']);
  });

  test('refuses a named certificate that the default one could displace', async () => {
    const rsa = certificate('a.test', 'rsa:2048');
    await expect(start(ok, { tls: { ...tls, sni: { 'a.test': rsa } } })).rejects.toThrow('with an EC key');
    const ec = certificate('a.test');
    const both = { key: [rsa.key, ec.key], cert: [rsa.cert, ec.cert] };
    expect(
      await nameOfCertificate(await start(ok, { tls: { ...tls, sni: { 'a.test': both } } }), 'a.test'),
    ).toBe('a.test');
  });

  test('closes at once after a client that only tried the port', async () => {
    const client = dial(await start(ok, { tls, headersTimeout: Infinity }));
    client.socket.end();
    expect(await client.ended).toBe('fin');
  });

  test.each([undefined, 'a.test'])(
    'shows a client certificate, and can require one (server name %s)',
    async (servername) => {
      const [known, stranger] = [certificate('known'), certificate('stranger')];
      const who = ({ connection, scheme }) =>
        json([scheme, connection.tls.authorized, connection.tls.clientCertificate?.subject]);
      const base = { ...tls, ca: known.cert, sni: { 'a.test': certificate('a.test') } };
      const optional = await start(who, { tls: { ...base, clientCertificate: 'optional' } });
      const required = await start(who, { tls: { ...base, clientCertificate: 'required' } });
      const ask = async (server, credentials) =>
        JSON.parse((await dialTls(server, get(), { ...credentials, servername }).next()).body);
      expect(await ask(optional, known)).toEqual(['https', true, 'CN=known']);
      expect(await ask(optional, stranger)).toEqual(['https', false, 'CN=stranger']);
      expect(await ask(optional, {})).toEqual(['https', false, null]);
      expect(await ask(required, known)).toEqual(['https', true, 'CN=known']);
      await expect(ask(required, stranger)).rejects.toThrow('The connection ended');
      await expect(ask(required, {})).rejects.toThrow('The connection ended');
    },
  );

  test('does not call a resumed session authorized when it never showed a certificate', async () => {
    const server = await start(({ connection }) => json(connection.tls.authorized), {
      tls: { ...tls, ca: certificate('known').cert, clientCertificate: 'optional' },
    });
    const [session] = await once(dialTls(server, get()).socket, 'session');
    const client = dialTls(server, get(), { session });
    expect([(await client.next()).body, client.socket.isSessionReused()]).toEqual(['false', true]);
  });

  test('closes a connection that tries to renegotiate', async () => {
    const client = dialTls(await start(ok, { tls }), get(), { maxVersion: 'TLSv1.2' });
    await client.next();
    const renegotiated = new Promise((resolve) =>
      client.socket.renegotiate({}, (error) => error || resolve('renegotiated')),
    );
    expect(await Promise.race([renegotiated, client.ended])).toMatch(/^(?:fin|reset)$/);
  });

  test.each([
    [() => ({ key: 'key.pem', cert: 'cert.pem' }), 'not its path'],
    [() => ({ cert: tls.cert }), 'needs "key" and "cert"'],
    [() => ({ ...tls, key: certificate().key }), 'does not belong'],
    [() => ({ ...tls, key: certificate('a', 'rsa:2048').key }), 'does not belong'],
    [() => ({ ...tls, cert: tls.cert.slice(0, 200) }), '"cert" cannot be read'],
    [() => ({ ...tls, sni: { a: {} } }), 'tls.sni["a"]'],
    [() => ({ ...tls, clientCertificate: 'required' }), 'needs "ca"'],
    [() => ({ ...tls, crt: '' }), 'unknown option "crt"'],
  ])('refuses bad settings %# by their cause', async (options, cause) => {
    await expect(serve(ok, { port: 0, tls: options() })).rejects.toThrow(cause);
  });

  test.each(['utf8', 'utf16le'])('takes PEM files saved on Windows as %s', async (encoding) => {
    const saved = (pem) => Buffer.from(`\ufeff${pem.replaceAll('\n', '\r\n')}`, encoding);
    expect(
      await nameOfCertificate(await start(ok, { tls: { key: saved(tls.key), cert: saved(tls.cert) } })),
    ).toBe('localhost');
  });

  test('reloads without dropping anyone, and keeps the old certificate when the new one is bad', async () => {
    const server = await start(ok, { tls });
    const old = dialTls(server, get());
    await old.next();
    expect(() => server.reloadTls({ ...tls, cert: 'nonsense' })).toThrow(
      expect.objectContaining({ code: 'INVALID_TLS' }),
    );
    expect(await nameOfCertificate(server)).toBe('localhost');
    server.reloadTls(certificate('new.test'));
    expect(await nameOfCertificate(server)).toBe('new.test');
    old.send(get());
    expect((await old.next()).body).toBe('ok');
  });

  test('loses only the connection that speaks plain HTTP, or stalls in its handshake', async () => {
    const server = await start(ok, { tls, headersTimeout: 1000 });
    await Promise.all([dial(server, get()).ended, dial(server, '\x16\x03\x01\x01').ended]);
    await vi.waitFor(() => expect(server.connections).toBe(0), 10_000);
    expect(await nameOfCertificate(server)).toBe('localhost');
  });

  test('closes idle connections and stalled handshakes without waiting for their clients', async () => {
    const server = await start(ok, { tls, lingerTimeout: 60_000 });
    const [stalled, idle] = [dial(server, '\x16'), dialTls(server, get(), { allowHalfOpen: true })];
    await idle.next();
    expect(server.connections).toBe(2);
    await server.close({ timeout: 60_000 });
    await Promise.all([stalled.ended, idle.ended]);
  });

  test('hands over its socket after a 101', async () => {
    const server = await start(() => upgrade('echo', (socket) => void socket.pipe(socket)), { tls });
    const client = dialTls(server, `${get('/', 'Connection: upgrade\r\nUpgrade: echo\r\n')}early`);
    await client.until(() => client.text.endsWith('early'));
    expect(client.replies).toMatchObject([{ status: 101 }]);
  });

  test.skipIf(!curl).each([
    ['--http2', true, '2.0'],
    ['--http1.1', true, '1.1'],
    ['--http1.0', true, '1.0'],
    ['--http2', false, '1.1'],
  ])('serves curl %s, with http2 %s, as %s', async (flag, http2, version) => {
    const server = await start(async (request) => text(`${request.version} ${await request.text()}`), {
      tls,
      http2,
    });
    expect((await run(curl, ['-sSk', '--noproxy', '*', flag, '-d', 'hi', server.url])).stdout).toBe(
      `${version} hi`,
    );
  });

  test.skipIf(!h2load).each([[[]], [['--h1']]])('serves h2load %j', async (flags) => {
    const server = await start(ok, { tls });
    const { stdout } = await run(h2load, [...flags, '-n', '2000', '-c', '4', '-m', '16', server.url]);
    expect(stdout).toContain('2000 succeeded, 0 failed, 0 errored');
    expect(stdout).toContain(`Application protocol: ${flags.length === 0 ? 'h2' : 'http/1.1'}`);
  });

  test('loses no request of autocannon to reloads', async () => {
    const sets = [tls, certificate('new.test')];
    const connections = new Set();
    let served = 0;
    const server = await start(
      ({ connection }) => {
        connections.add(connection.id);
        if (++served % 50 === 0) server.reloadTls(sets[(served / 50) % 2]);
        return ok();
      },
      { tls },
    );
    const load = (options) => autocannon({ url: server.url, connections: 4, expectBody: 'ok', ...options });
    const [steady] = await Promise.all([
      load({ amount: 2000 }),
      (async () => {
        for (let count = 0; count < 30; count++) await nameOfCertificate(server);
      })(),
    ]);
    expect(steady).toMatchObject({ errors: 0, mismatches: 0, '2xx': 2000 });
    expect(connections.size).toBe(34);
  });

  test('answers, in a graceful stop under autocannon, every request that a handler had begun', async () => {
    let begun = 0;
    let closed;
    const server = await start(
      async () => {
        if (++begun === 300) closed = server.close().then(() => load.stop());
        await new Promise((resolve) => setTimeout(resolve, 2));
        return ok();
      },
      { tls },
    );
    const load = autocannon(
      { url: server.url, connections: 8, pipelining: 3, duration: 20, bailout: 100_000 },
      () => {},
    );
    const [result] = await once(load, 'done');
    await Promise.resolve(closed);
    expect(begun).toBeGreaterThanOrEqual(300);
    expect(result['2xx']).toBe(begun);
  });
});
