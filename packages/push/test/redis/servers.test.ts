import { readFileSync } from 'node:fs';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { slowLink } from '../../../../test/support/slow-link.ts';
import { redisBackplane } from '../../src/redis.ts';
import { joinStream, openSocket } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';
import { testHub, until } from '../support/hub-server.ts';
import { freePort, redisProgram, startRedis, startRelay } from '../support/redis-server.ts';

const page = readFileSync(new URL('../../../../docs/redis.md', import.meta.url), 'utf8');
const on = ({ port }, options) => ({ backplane: redisBackplane(`redis://127.0.0.1:${port}`, options) });

describe.skipIf(!redisProgram).each([
  ['stream', {}],
  ['sharded', { sharded: true }],
])('the %s backplane', (name, options) => {
  it('needs no more of an ACL than the manual lists', async () => {
    const redis = await startRedis();
    const rule = new RegExp(`^ACL SETUSER ${name} .*$`, 'm').exec(page)[0];
    await redis.command(...rule.split(' '));
    const backplane = redisBackplane(`redis://${name}:secret@127.0.0.1:${redis.port}/1`, options);
    const open = (peer) => peer.subscribe('room', { presence: 1 });
    const { hub, url } = await startNode({ backplane, maxHistory: 0 }, { open });
    const other = testHub({ backplane, maxHistory: 2 });
    const socket = await openSocket(url);
    await hub.ready();
    await Promise.all(Array.from({ length: options.sharded ? 5 : 10_200 }, () => other.publish('busy', 1)));
    await hub.publish('room', 'a');
    await until(async () => (await other.presence('room')).length === 1);
    expect([await socket.data.next(), await other.stopOne(hub.connectionIds()[0])]).toEqual(['a', true]);
    await socket.ended;
    await hub.close();
    expect([await redis.command('ACL', 'LOG'), hub.log, other.log]).toEqual([[], [], []]);
  });

  it('says "Not stored" at maxmemory, and keeps its connection', async () => {
    const redis = await startRedis();
    const hub = testHub(on(redis, options));
    await hub.ready();
    await redis.command('CONFIG', 'SET', 'maxmemory', '1');
    const connections = async () =>
      Number(/total_connections_received:(\d+)/.exec(await redis.command('INFO'))[1]);
    const before = await connections();
    for (const data of 'abc') await expect(hub.publish('room', data)).rejects.toThrow(/^Not stored.*OOM/);
    expect(await connections()).toBe(before + 1);
  });

  it('stores the first publish after its address has come to lead to another primary', async () => {
    const [old, promoted] = [await startRedis(), await startRedis()];
    const relay = await startRelay(old.port);
    const hub = testHub(on(relay, options));
    await hub.ready();
    relay.redirect(promoted.port);
    await old.command('REPLICAOF', '127.0.0.1', `${await freePort()}`);
    await hub.publish('room', 'stored');
    const [command, key] = options.sharded
      ? ['LLEN', 'quayside:push:v2:topic:room']
      : ['XLEN', 'quayside:push'];
    expect(await promoted.command(command, key)).toBe(2);
  });

  it('waits for a reply that takes longer than storeTimeout, as long as it keeps coming', async () => {
    const redis = await startRedis();
    const direct = testHub(on(redis, options));
    const lastEventId = await direct.publish('room', 'seen');
    await direct.publish('room', 'x'.repeat(3_000_000));
    const { url } = await startNode(
      on(await slowLink(redis, { rate: 2_000_000 }), { ...options, storeTimeout: 700 }),
    );
    expect(await (await joinStream(url, { lastEventId })).data.next()).toHaveLength(3_000_000);
  });
});

describe.skipIf(!redisProgram)('the stream', () => {
  it('keeps what a hub that is behind has yet to read, and is trimmed once it has', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const [direct, behind] = [testHub(on(redis)), testHub(on(relay))];
    await behind.ready();
    relay.cut();
    await Promise.all(Array.from({ length: 12_000 }, () => direct.publish('room', 1)));
    relay.mend();
    await behind.ready();
    expect(behind.stats().events).toBe(12_000);
    await until(async () => (await redis.command('XLEN', 'quayside:push')) === 10_000);
  });

  it('gives no gap to a client that came after a loss which another hub marks late', async () => {
    const redis = await startRedis();
    const relay = await startRelay(redis.port);
    const witness = testHub(on(relay));
    await witness.ready();
    await redis.command('SAVE');
    await witness.publish('room', 'not saved');
    relay.cut();
    await redis.kill();
    await redis.start();
    const { hub, url } = await startNode(on(redis));
    const [stream, socket] = [await joinStream(url), await openSocket(url)];
    relay.mend();
    await witness.publish('room', 'after');
    expect([await stream.data.next(), await socket.data.next(), hub.stats().gaps]).toEqual([
      'after',
      'after',
      0,
    ]);
  });
});

it.skipIf(!redisProgram || !openssl)('connects by TLS, and only to a server that it can trust', async () => {
  const { key, cert } = certificate();
  const folder = await mkdtemp(join(tmpdir(), 'quayside-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const [port, file] = [await freePort(), join(folder, 'pem')];
  await writeFile(file, key + cert);
  await startRedis(
    '--tls-port',
    `${port}`,
    '--tls-cert-file',
    file,
    '--tls-key-file',
    file,
    '--tls-auth-clients',
    'no',
  );
  const hubWith = (options) => testHub({ backplane: redisBackplane(`rediss://127.0.0.1:${port}`, options) });
  const trusting = hubWith({ tls: { ca: cert }, sharded: true });
  expect(await trusting.publish('room', 'x')).toMatch(/^2~/);
  await expect(hubWith({ storeTimeout: 500 }).ready()).rejects.toThrow(/self.signed/);
});
