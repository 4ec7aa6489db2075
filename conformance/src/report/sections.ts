import type { CheckResult, Report } from '../engine/result.ts';

/** The checks that were skipped, by their reason. */
export function bySkipReason(results: readonly CheckResult[]): Map<string, CheckResult[]> {
  const groups = new Map<string, CheckResult[]>();
  for (const result of results) {
    if (result.status === 'skip') groups.set(result.reason, [...(groups.get(result.reason) ?? []), result]);
  }
  return groups;
}

/** The results of each section, in order. */
export function bySection({ checks }: Report): [name: string, results: CheckResult[]][] {
  const names = new Set(checks.map(({ section }) => section));
  return [...names].map((name) => [name, checks.filter(({ section }) => section === name)]);
}
