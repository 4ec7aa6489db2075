import { expect, it } from 'vitest';
import { DeferredCalls } from '../../src/peer/deferred-calls.ts';

it('runs each call when the replay reaches it, and then no longer counts its bytes', () => {
  const calls = new DeferredCalls();
  const ran = [];
  calls.add(1, 100, () => ran.push('a'));
  calls.add(2, 30, () => ran.push('b'));
  expect([ran, calls.size]).toEqual([[], 130]);
  calls.release(1);
  expect([ran, calls.size]).toEqual([['a'], 30]);
  calls.release(2);
  expect([ran, calls.size]).toEqual([['a', 'b'], 0]);
});
