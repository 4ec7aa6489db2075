import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Deadline, FlushQueue, Stopwatch, startClock, withDeadline } from '@quayside/http-core/timing';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';

describe('with fake timers', () => {
  beforeEach(() => void vi.useFakeTimers());
  afterEach(() => void vi.useRealTimers());

  test('a deadline expires once, counted from its last refresh', () => {
    const expired = vi.fn();
    const deadline = new Deadline(globalThis, 100, expired);
    vi.advanceTimersByTime(99);
    deadline.refresh();
    vi.advanceTimersByTime(99);
    expect(expired).not.toHaveBeenCalled();
    vi.advanceTimersByTime(1000);
    expect(expired).toHaveBeenCalledOnce();
  });

  test('Infinity sets no timer, and a time that no timer can hold is not taken for 1 ms', () => {
    const expired = vi.fn();
    new Deadline(globalThis, Infinity, expired).refresh();
    expect(vi.getTimerCount()).toBe(0);
    new Deadline(globalThis, 2 ** 32, expired).unref();
    vi.advanceTimersByTime(1_000_000);
    expect(expired).not.toHaveBeenCalled();
  });

  test('withDeadline gives the result, the failure or its own error, and leaves no timer', async () => {
    const within = (pending) =>
      withDeadline(globalThis, 100, pending, () => 'late').catch((error) => `threw ${error}`);
    const results = [
      within(Promise.resolve('a')),
      within(Promise.reject('b')),
      within(new Promise(() => {})),
    ];
    await vi.advanceTimersByTimeAsync(1);
    expect(vi.getTimerCount()).toBe(1);
    await vi.advanceTimersByTimeAsync(200);
    expect(await Promise.all(results)).toEqual(['a', 'threw b', 'threw late']);
  });

  test('a clock ticks until it is stopped', () => {
    const onTick = vi.fn();
    const stop = startClock(globalThis, 100, onTick);
    vi.advanceTimersByTime(350);
    stop();
    vi.advanceTimersByTime(1000);
    expect(onTick).toHaveBeenCalledTimes(3);
  });
});

test.each(['cancel', 'refresh'])(
  '%s() still counts between the timer and the reading of sockets',
  (method) => {
    const steps = [];
    const later = (step) => (steps.push(step), { refresh() {} });
    const expired = vi.fn();
    const deadline = new Deadline(
      { setTimeout: later, setImmediate: later, clearTimeout() {} },
      100,
      expired,
    );
    steps.shift()();
    deadline[method]();
    steps.shift()();
    expect(expired).not.toHaveBeenCalled();
  },
);

test('a stopwatch starts again on progress, or on another wait', () => {
  const stopwatch = new Stopwatch();
  const at = (time, wait, progress) => stopwatch.elapsed(wait, progress, { began: time, now: time });
  expect([
    at(0, 'a', 0),
    at(10, 'a', 0),
    at(20, 'a', 1),
    at(35, 'a', 1),
    at(40, 'b', 1),
    at(50),
    at(60),
  ]).toEqual([0, 10, 0, 15, 0, 0, 0]);
});

test("a flush queue flushes in order, in nobody's context, and leaves latecomers for the next turn", async () => {
  const [user, queue, flushed] = [new AsyncLocalStorage(), new FlushQueue(globalThis), []];
  const writer = (name, then) => ({ flush: () => (flushed.push([name, user.getStore()]), then?.()) });
  user.run('a', () => queue.add(writer('first', () => queue.add(writer('third')))));
  queue.add(writer('second'));
  await nextTurn();
  expect(flushed).toEqual([
    ['first', undefined],
    ['second', undefined],
  ]);
  await nextTurn();
  expect(flushed).toHaveLength(3);
  user.disable();
});

test('a writer that throws is reported, and strands no other', () => {
  const reports = [];
  const spy = vi.spyOn(globalThis, 'queueMicrotask').mockImplementation((report) => reports.push(report));
  let flushAll;
  const queue = new FlushQueue({ setImmediate: (callback) => (flushAll = callback) });
  const flush = vi.fn();
  queue.add({ flush: () => expect.unreachable('Planted') });
  queue.add({ flush });
  flushAll();
  spy.mockRestore();
  expect(flush).toHaveBeenCalledOnce();
  expect(reports[0]).toThrow('Planted');
});
