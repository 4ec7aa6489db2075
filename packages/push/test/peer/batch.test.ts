import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Batch } from '../../src/peer/batch.ts';

it('gives each peer the bytes that a queue of its own would', () => {
  const size = fc.oneof(fc.nat(20), fc.constantFrom(16_384, 16_385));
  const sends = fc.array(fc.tuple(size, fc.shuffledSubarray([0, 1, 2, 3])), { maxLength: 20 });
  fc.assert(
    fc.property(sends, (schedule) => {
      const peers = [0, 1, 2, 3].map(() => ({ batch: undefined, queue: [] }));
      schedule.forEach(([length, receivers], index) => {
        const piece = Buffer.alloc(length, index);
        const single = new Batch(piece);
        for (const peer of receivers.map((receiver) => peers[receiver])) {
          peer.batch = peer.batch?.plus(single) ?? single;
          peer.queue.push(piece);
        }
      });
      for (const { batch, queue } of peers) {
        expect(Buffer.concat(batch?.chunks ?? []).equals(Buffer.concat(queue))).toBe(true);
        expect(batch?.size ?? 0).toBe(Buffer.concat(queue).length);
      }
    }),
  );
});

it('joins a burst once for all the peers that get it, and does not copy a large piece', () => {
  const large = Buffer.alloc(100_000);
  const [first, ...rest] = [Buffer.from('a'), Buffer.from('b'), large].map((piece) => new Batch(piece));
  let peers = [first, first];
  for (const single of rest) peers = peers.map((batch) => batch.plus(single));
  expect(peers[0].chunks).toBe(peers[1].chunks);
  expect(String(peers[0].chunks[0])).toBe('ab');
  expect(peers[0].chunks[1]).toBe(large);
});
