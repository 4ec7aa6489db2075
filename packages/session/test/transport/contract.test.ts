import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { closeSync, fstatSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer, text } from 'node:stream/consumers';
import { markConstant } from '@quayside/http-core/host';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { settled } from '../support/wire-client.ts';
import { eventually, openPair, writeAll } from './pairs.ts';
import { TRANSPORTS } from './transports.ts';

describe.each(TRANSPORTS)('the $name transport', (kind) => {
  const open = () => openPair(kind);

  test('knows both ends', async () => {
    const { transport, peer } = await open();
    const { remoteAddress, remotePort, localAddress, localPort } = transport.addresses;
    expect([remoteAddress, remotePort, localAddress, localPort]).toEqual([
      '127.0.0.1',
      peer.localPort,
      '127.0.0.1',
      peer.remotePort,
    ]);
  });

  test('receives all that came before a FIN, and can still write after it', async () => {
    const { transport, peer, heard, ended, closed } = await open();
    const content = randomBytes(1_000_000);
    peer.end(content);
    await ended;
    expect(Buffer.concat(heard.chunks).equals(content)).toBe(true);
    const answer = text(peer);
    await writeAll(transport, ['late']);
    transport.end();
    await closed;
    expect([await answer, heard.events]).toEqual(['late', ['ended', 'closed']]);
  });

  test('goes on reading after its own FIN', async () => {
    const { transport, peer, heard, closed } = await open();
    transport.end();
    await once(peer.resume(), 'end');
    peer.end('late');
    await closed;
    expect(Buffer.concat(heard.chunks).toString()).toBe('late');
  });

  test.each([10, 100_000, 9_000_000])('writes Latin-1 text and %i bytes in order', async (size) => {
    const { transport, peer } = await open();
    const pieces = ['caf\xe9', randomBytes(size), '\xff'.repeat(size), new Uint8Array([1, 2])];
    const received = buffer(peer);
    await writeAll(transport, pieces);
    transport.close();
    const expected = Buffer.concat(pieces.map((piece) => Buffer.from(piece, 'latin1')));
    expect((await received).equals(expected)).toBe(true);
  });

  test('writes more pieces than one system call takes', async () => {
    const { transport, peer } = await open();
    const pieces = Array.from({ length: 3000 }, (_, index) => (index % 2 ? String(index) : randomBytes(200)));
    const received = buffer(peer);
    await writeAll(transport, pieces);
    transport.close();
    expect((await received).equals(Buffer.concat(pieces.map((piece) => Buffer.from(piece))))).toBe(true);
  });

  test('writes constant bytes, and parts of them, again and again', async () => {
    const { transport, peer } = await open();
    const content = randomBytes(3_000_000);
    markConstant(content);
    const pieces = [content, 'a', content, content, 'b', content.subarray(700_000, 1_900_000), 'c'];
    const received = buffer(peer);
    await writeAll(transport, pieces);
    transport.close();
    expect((await received).equals(Buffer.concat(pieces.map((piece) => Buffer.from(piece))))).toBe(true);
  });

  test('takes only so much for a peer that does not read, and says when there is room again', async () => {
    const { transport, peer } = await open();
    const piece = Buffer.alloc(1_000_000);
    let taken = 0;
    const write = () => {
      taken += transport.tryWrite([piece]);
      if (taken < 64_000_000) transport.whenWritable(write);
    };
    write();
    expect(await settled(() => taken)).toBeLessThan(32_000_000);
    peer.resume();
    await eventually(() => expect(taken).toBeGreaterThanOrEqual(64_000_000));
  });

  test('receives nothing while it is paused', async () => {
    const { transport, peer, heard } = await open();
    transport.pause();
    peer.write(Buffer.alloc(500_000));
    expect(await settled(() => heard.size)).toBe(0);
    transport.resume();
    await eventually(() => expect(heard.size).toBe(500_000));
  });

  test.each(['close', 'destroy', 'reset'])(
    'reports %s() once and later, and then does nothing',
    async (how) => {
      const { transport, heard, closed } = await open();
      transport[how]();
      expect(heard.events).toEqual([]);
      await closed;
      const writable = vi.fn();
      expect(transport.tryWrite(['a'])).toBe(0);
      transport.whenWritable(writable);
      for (const method of ['pause', 'resume', 'end', 'close', 'destroy', 'reset']) transport[method]();
      transport.probe(1000);
      await settled(() => heard.events.length);
      expect([heard.events, writable.mock.calls]).toEqual([['closed'], []]);
    },
  );

  test('never writes to a descriptor that it has closed, and that has become a file', async () => {
    const { transport } = await open();
    const folder = mkdtempSync(join(tmpdir(), 'quayside-'));
    transport.destroy();
    // The lowest free descriptors are given out first, so one of these has the number that the socket had.
    const files = Array.from({ length: 64 }, () => openSync(join(folder, 'file'), 'a'));
    onTestFinished(() => (files.forEach((file) => closeSync(file)), rmSync(folder, { recursive: true })));
    const taken = [transport.tryWrite(['a']), transport.tryWrite([Buffer.alloc(100_000)])];
    expect([taken, fstatSync(files[0]).size]).toEqual([[0, 0], 0]);
  });

  test('closes when the peer has gone and a write finds that out', async () => {
    const { transport, peer, heard, ended } = await open();
    peer.destroy();
    await ended;
    await eventually(() => (transport.tryWrite(['a']), expect(heard.events).toEqual(['ended', 'closed'])));
  });

  test('gives a stream that begins with the unread bytes, and whose close it reports', async () => {
    const { transport, peer, heard, closed } = await open();
    const echoed = text(peer);
    transport.tryWrite(['1']);
    const stream = transport.toDuplex(Buffer.from('2'));
    stream.pipe(stream);
    peer.end('3');
    await closed;
    expect([await echoed, heard.size, heard.events]).toEqual(['123', 0, ['closed']]);
  });

  test('gives a stream that ends after the unread bytes, when the FIN has already come', async () => {
    const { transport, peer, ended } = await open();
    peer.end();
    await ended;
    const stream = transport.toDuplex(Buffer.from('rest'));
    stream.pipe(stream);
    expect(await text(peer)).toBe('rest');
  });

  if (!kind.resets) return;

  test('reset() is an error for the peer', async () => {
    const { transport, peer } = await open();
    transport.reset();
    expect((await once(peer.resume(), 'error'))[0].code).toBe('ECONNRESET');
  });

  test('probe() finds a reset that a paused transport cannot hear, and sends nothing', async () => {
    const { transport, peer, heard } = await open();
    transport.pause();
    peer.resume().write(Buffer.alloc(500_000));
    transport.probe(1000);
    expect([await settled(() => peer.bytesRead), heard.events]).toEqual([0, []]);
    peer.resetAndDestroy();
    await eventually(() => (transport.probe(1000), expect(heard.events).toEqual(['closed'])));
  });
});
