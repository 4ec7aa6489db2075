import type { Figures } from './tally.ts';

export interface Limits {
  maxErrors: number;
  maxP99: number | undefined;
  minRate: number | undefined;
}

export interface Gate {
  name: string;
  ok: boolean;
  found: number;
  /** Such as `at most 5`. */
  expected: string;
}

export function judgeLoad(
  { replies, errors, latency, rate }: Figures,
  { maxErrors, maxP99, minRate }: Limits,
): Gate[] {
  // A server that never answers makes no error within a short run, and has no latency either.
  const gates = [atLeast('replies', replies, 1), atMost('errors', errors.total, maxErrors)];
  if (maxP99 !== undefined) gates.push(atMost('p99', latency.p99, maxP99));
  if (minRate !== undefined) gates.push(atLeast('rate', rate, minRate));
  return gates;
}

function atMost(name: string, found: number, limit: number): Gate {
  return { name, ok: found <= limit, found, expected: `at most ${limit}` };
}

function atLeast(name: string, found: number, limit: number): Gate {
  return { name, ok: found >= limit, found, expected: `at least ${limit}` };
}
