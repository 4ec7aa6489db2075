import { describe, expect, test } from 'vitest';
import { parseCommand } from '../../endurance/command-line.ts';
import { expectAgreement } from '../../endurance/fuzz/streams.ts';
import { runTrial } from '../../endurance/harness/trial.ts';
import { disproportion } from '../../endurance/limits/growth.ts';
import { rise } from '../../endurance/soak/leaks.ts';
import { expectComplete } from '../../endurance/traffic/delivery-log.ts';

test('quadratic time is out of proportion; linear time and a fixed cost are not', () => {
  const costs = (cpu) => [1, 10, 100].map((size) => ({ size, cpu: cpu(size) }));
  expect(disproportion(costs((size) => 5 + size ** 2 / 10))).toMatchObject({ size: 100 });
  expect(disproportion(costs((size) => 3 * size))).toBeUndefined();
  expect(disproportion(costs(() => 50))).toBeUndefined();
});

test('a steady climb is a rise; a spike is not', () => {
  expect(rise([10, 11, 12, 13, 14, 15])).toBe(3);
  expect(rise([10, 10, 90, 10, 10, 90])).toBe(0);
});

test('a server may stop sooner than node:http, but may not see another request', () => {
  const parsed = (...seen) => ({ seen, accepted: false });
  expect(() => expectAgreement(parsed('a'), parsed('a', 'b'))).not.toThrow();
  expect(() => expectAgreement(parsed('a', 'c'), parsed('a', 'b'))).toThrow('request 2 to be "b"');
});

describe('the delivery log, where event 3 was never confirmed', () => {
  const judge = (entries) => () => expectComplete('it', entries, new Set([1, 2, 4, 5, 6]));

  test.for([[[1, 2, 4, 5]], [[1, 2, 3, 4]], [[1, 'gap', 5, 6]]])('accepts %j', ([entries]) => {
    expect(judge(entries)).not.toThrow();
  });

  test.for([
    [[1, 4], 'event 2 or a gap'],
    [[1, 4, 'gap', 5], 'event 2 or a gap'],
    [[1, 'gap', 4, 6], 'event 5 or a gap'],
    [[1, 2, 'gap', 2], 'once and in order'],
  ])('refuses %j', ([entries, message]) => {
    expect(judge(entries)).toThrow(message);
  });
});

test('a trial that hangs fails at its deadline, and what it started is stopped', async () => {
  let stopped = false;
  const run = (context) => new Promise(() => context.defer(() => (stopped = true)));
  const findings = await runTrial({ deadline: () => 0.01, run }, {});
  expect(findings).toEqual([{ name: 'The trial', passed: false, detail: 'it did not end within 0.01 s' }]);
  expect(stopped).toBe(true);
});

describe('the command line', () => {
  test('picks trials by name or by family', () => {
    const { trials, plan } = parseCommand(['--trials', 'soak, crowds', '--seed', '7', '--minutes', '0.5']);
    expect(trials.map(({ id }) => id)).toEqual(['soak', 'crowds-slow', 'crowds-greedy']);
    expect(plan).toMatchObject({ seed: 7, minutes: 0.5, short: false });
  });

  test.for([
    ['--trials=sock', 'no trial named "sock"'],
    ['--seed=1.5', '--seed must be'],
    ['--minutes=0', '--minutes must be'],
  ])('refuses %s', ([argument, message]) => {
    expect(() => parseCommand([argument])).toThrow(message);
  });
});
