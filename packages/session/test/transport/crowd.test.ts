// The contract again, for many sockets in one turn, which the native transport reads and writes in batches.
import { randomBytes } from 'node:crypto';
import { buffer, text } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { settled } from '../support/wire-client.ts';
import { eventually, openPair, writeAll } from './pairs.ts';
import { TRANSPORTS } from './transports.ts';

const joined = ({ chunks }) => Buffer.concat(chunks).toString('latin1');

// TLS is left out: it batches nothing, and so many handshakes are slow.
const PLAIN = TRANSPORTS.filter(({ name }) => !name.includes('TLS'));

describe.each(PLAIN)('a crowd on the $name transport', (kind) => {
  const crowd = (length) => Promise.all(Array.from({ length }, () => openPair(kind)));

  /** Every peer sends its number at once. The first transport to hear of it calls `meddle` with the other pairs. */
  function sendTogether(pairs, meddle) {
    return new Promise((resolve) => {
      let first;
      for (const [index, pair] of pairs.entries()) {
        const { reader } = pair.transport;
        const { received } = reader;
        reader.received = (bytes) => {
          received(bytes);
          if (first !== undefined) return;
          first = pair;
          const others = pairs.filter((each) => each !== pair);
          resolve({ first, others, result: meddle(others) });
        };
        pair.peer.write(`${(pair.number = index)};`);
      }
    });
  }

  test('each peer gets its own bytes and the shared ones, and then the FIN', async () => {
    const pairs = await crowd(280);
    const shared = randomBytes(100);
    const own = (index) => ['caf\xe9', randomBytes(index % 9 ? index : 8000 + index)];
    const sent = pairs.map((_, index) => (index % 4 ? [shared] : own(index)));
    const received = pairs.map(({ peer }) => buffer(peer));
    for (const [index, { transport }] of pairs.entries()) {
      transport.tryWrite(sent[index]);
      transport.end();
    }
    const hex = (pieces) => pieces.map((piece) => Buffer.from(piece, 'latin1').toString('hex')).join('');
    expect((await Promise.all(received)).map((bytes) => hex([bytes]))).toEqual(sent.map(hex));
  });

  test('each transport receives its own bytes, whatever their size', async () => {
    const pairs = await crowd(70);
    const sizes = [1, 600, 4095, 4096, 4097, 70_000];
    const sent = pairs.map((_, index) => randomBytes(sizes[index % sizes.length]).toString('latin1'));
    for (const [index, { peer }] of pairs.entries()) peer.end(sent[index], 'latin1');
    await Promise.all(pairs.map(({ ended }) => ended));
    expect(pairs.map(({ heard }, index) => joined(heard) === sent[index])).not.toContain(false);
  });

  test('small writes stop for peers that do not read, and none is lost or repeated', async () => {
    const pairs = await crowd(3);
    const content = randomBytes(7001 * 2500);
    let taken = 0;
    const writing = pairs.map(async ({ transport }) => {
      for (let at = 0; at < content.length; at += 7001, taken += 7001) {
        await writeAll(transport, [content.subarray(at, at + 7001)]);
      }
      transport.end();
    });
    expect(await settled(() => taken)).toBeLessThan(3 * content.length);
    const received = await Promise.all(pairs.map(({ peer }) => buffer(peer)));
    await Promise.all(writing);
    expect(received.map((bytes) => bytes.equals(content))).toEqual([true, true, true]);
  });

  test("a transport that another's reader pauses keeps its bytes until it resumes", async () => {
    const pairs = await crowd(8);
    const { others } = await sendTogether(pairs, (all) => all.forEach(({ transport }) => transport.pause()));
    await sendTogether(await crowd(8), () => {}); // This reuses any buffer that they were read into.
    expect(await settled(() => others.filter(({ heard }) => heard.size > 0).length)).toBe(0);
    for (const { transport } of [...others, ...others]) transport.resume();
    const expected = others.map(({ number }) => `${number};`);
    await eventually(() => expect(others.map(({ heard }) => joined(heard))).toEqual(expected));
  });

  test("a transport that another's reader gives away passes its bytes on", async () => {
    const { others, result } = await sendTogether(await crowd(8), (all) =>
      all.map(({ transport }) => text(transport.toDuplex(Buffer.from('>')))),
    );
    for (const { peer } of others) peer.end('rest');
    expect(await Promise.all(result)).toEqual(others.map(({ number }) => `>${number};rest`));
  });

  test("a transport that another's reader destroys hears only of its close", async () => {
    const { others } = await sendTogether(await crowd(8), (all) =>
      all.forEach(({ transport }) => transport.destroy()),
    );
    await Promise.all(others.map(({ closed }) => closed));
    expect(others.map(({ heard }) => [heard.size, heard.events])).toEqual(others.map(() => [0, ['closed']]));
  });

  test('a write is not held up by those that fail, are closed or lose their buffer beside it', async () => {
    const [gone, destroyed, robbed, ...rest] = await crowd(6);
    gone.peer.destroy();
    await eventually(() => expect(gone.heard.events).not.toEqual([]));
    const bytes = new Uint8Array(10);
    for (const { transport } of [gone, destroyed]) transport.tryWrite(['a']);
    robbed.transport.tryWrite(['a', bytes]);
    const written = rest.map(({ transport }) => writeAll(transport, ['b']).then(() => transport.end()));
    destroyed.transport.destroy();
    structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
    await Promise.all(written);
    expect(await Promise.all(rest.map(({ peer }) => text(peer)))).toEqual(['b', 'b', 'b']);
  });
});
