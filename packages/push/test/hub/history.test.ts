import fc from 'fast-check';
import { expect, it } from 'vitest';
import { History } from '../../src/hub/history.ts';

const event = (data, id) => ({ topic: undefined, message: { data, id } });

it('keeps the longest run of latest events that fits both limits', () => {
  fc.assert(
    fc.property(
      fc.nat(8),
      fc.nat(60),
      fc.array(fc.nat(30), { maxLength: 30 }),
      (maxHistory, maxHistorySize, sizes) => {
        const history = new History({ maxHistory, maxHistorySize });
        history.restart('0');
        const all = sizes.map((size) => 'x'.repeat(size));
        all.forEach((data, index) => history.add(String(index + 1), event(data)));

        const kept = [...all];
        while (kept.length > maxHistory || kept.join('').length > maxHistorySize) kept.shift();
        expect(history.size).toBe(kept.join('').length);
        for (let seen = 0; seen <= all.length; seen++) {
          const place = history.offsetOf(String(seen));
          const missed = all.slice(seen);
          expect(place !== undefined).toBe(missed.length <= kept.length);
          if (place === undefined) continue;
          expect(missed.map((_, index) => history.eventAt(place + index + 1).message.data)).toEqual(missed);
        }
      },
    ),
  );
});

it("knows an event by the publisher's id and by the log's, and neither after a restart", () => {
  const history = new History({ maxHistory: 5, maxHistorySize: 100 });
  history.add('1-0', event('x', 'row-7'));
  const place = history.head;
  expect([history.position, history.offsetOf('row-7'), history.offsetOf('1-0')]).toEqual([
    'row-7',
    place,
    place,
  ]);
  history.restart('9-0');
  expect([history.position, history.offsetOf('row-7'), history.size]).toEqual(['9-0', undefined, 0]);
  expect(history.floor).toBeGreaterThan(place);
});
