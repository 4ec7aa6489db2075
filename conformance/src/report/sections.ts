import type { CheckResult, Report } from '../engine/result.ts';

/** The results of each section, in order. */
export function bySection({ checks }: Report): [name: string, results: CheckResult[]][] {
  const names = new Set(checks.map(({ section }) => section));
  return [...names].map((name) => [name, checks.filter(({ section }) => section === name)]);
}
