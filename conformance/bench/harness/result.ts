import { METRICS, type Metric, OURS, type Sample, type Target } from './scenario.ts';

export type Standing = { readonly name: string } & (
  | { readonly status: 'measured'; readonly median: Sample; readonly rounds: readonly Sample[] }
  | { readonly status: 'failed' | 'unavailable'; readonly reason: string }
);

export interface Verdict {
  readonly target: Target;
  /** Our figure or, against a peer, the ratio. Absent, like `met`, where a figure is missing. */
  readonly reached?: number;
  readonly met?: boolean;
}

export interface Result {
  readonly id: string;
  readonly title: string;
  readonly metric: Metric;
  readonly standings: readonly Standing[];
  readonly verdicts: readonly Verdict[];
}

export function figureOf(standings: readonly Standing[], name: string, metric: Metric): number | undefined {
  const standing = standings.find((candidate) => candidate.name === name);
  return standing?.status === 'measured' ? standing.median[metric] : undefined;
}

export function judge(target: Target, metric: Metric, standings: readonly Standing[]): Verdict {
  const ours = figureOf(standings, OURS, metric);
  const base = 'peer' in target ? figureOf(standings, target.peer, metric) : 1;
  if (ours === undefined || base === undefined) return { target };
  const reached = ours / base;
  const goal = 'peer' in target ? target.times : target.bound;
  return { target, reached, met: METRICS[metric].better === 'higher' ? reached >= goal : reached <= goal };
}
