import { expect, it } from 'vitest';
import { Heartbeat } from '../../src/websocket/heartbeat.ts';

const LIMITS = { heartbeatInterval: 100, sendTimeout: 1000 };

/** When a client that never answers is given up, with `outputAt(time)` as the state of the output. */
function expiry(outputAt) {
  const heartbeat = new Heartbeat();
  for (let time = 10; time < 10_000; time += 10) {
    const output = { written: 0, blocked: false, ...outputAt(time) };
    if (heartbeat.tick(10, LIMITS, output, true) === 'expired') return time;
  }
  return Infinity;
}

it.each([
  ['two intervals, with nothing sent', () => ({}), 200],
  ['no longer, with a trickle sent', (time) => ({ written: time < 50 ? time : 50 }), 200],
  ['the time of the bytes ahead of the ping', () => ({ written: 500 }), 610],
  ['no longer for bytes behind the ping', (time) => ({ written: time > 100 ? 1e6 : 0 }), 200],
  ['sendTimeout more at most, under a steady flood', (time) => ({ written: time * 1e6 }), 1200],
  ['the time in our own queue as well', (time) => ({ written: 1e6, blocked: time <= 600 }), 1700],
])('a silent client is given %s', (_, outputAt, time) => {
  expect(expiry(outputAt)).toBe(time);
});
