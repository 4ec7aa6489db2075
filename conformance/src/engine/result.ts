import type { WireEvent } from '../wire/transcript.ts';

export type Status = 'pass' | 'fail' | 'warn' | 'skip';

/** Why a check failed or warned, and how to see it again. */
export interface Finding {
  expected: string;
  found: string;
  /** What crossed each connection, in order. */
  connections: WireEvent[][];
  /** For a property check: the smallest input that shows the fault, and the seed that led to it. */
  counterexample?: { input: string; seed: number };
  /** The command that runs this check alone. */
  rerun: string;
}

export type Outcome =
  | { status: 'pass' }
  | { status: 'skip'; reason: string }
  | { status: 'fail' | 'warn'; finding: Finding; /** A failure that the baseline lists. */ known: boolean };

export type CheckResult = Outcome & {
  id: string;
  section: string;
  title: string;
  spec: string;
  level: 'MUST' | 'SHOULD';
  /** In ms. */
  duration: number;
};

export interface Report {
  /** The version of this format. */
  version: 1;
  url: string;
  seed: number;
  startedAt: string;
  /** In ms. */
  duration: number;
  /** Whether every failure is a known one. */
  ok: boolean;
  /** `known` counts the failures that the baseline lists, which `fail` includes. */
  summary: Record<Status | 'known', number>;
  /** Ids in the baseline whose checks now pass. */
  fixed: string[];
  checks: CheckResult[];
}

/** Whether a result should break a build. */
export function isNewFailure(result: CheckResult): boolean {
  return result.status === 'fail' && !result.known;
}

export function isKnown(result: CheckResult): boolean {
  return result.status === 'fail' && result.known;
}

export function summarize(checks: readonly CheckResult[]): Report['summary'] {
  const summary = { pass: 0, fail: 0, warn: 0, skip: 0, known: checks.filter(isKnown).length };
  for (const { status } of checks) summary[status]++;
  return summary;
}
