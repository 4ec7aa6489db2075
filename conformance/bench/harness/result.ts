import { METRICS, type Metric, OURS, type Sample, type Target } from './scenario.ts';

export type ServerResult = { readonly name: string } & (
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
  readonly standings: readonly ServerResult[];
  readonly verdicts: readonly Verdict[];
}

export function figureOf(
  standings: readonly ServerResult[],
  name: string,
  metric: Metric,
): number | undefined {
  const standing = standings.find((candidate) => candidate.name === name);
  return standing?.status === 'measured' ? standing.median[metric] : undefined;
}

/** There is no best while one of them has no figure. */
function bestFigure(
  standings: readonly ServerResult[],
  names: readonly string[],
  metric: Metric,
): number | undefined {
  const figures = names.flatMap((name) => figureOf(standings, name, metric) ?? []);
  if (figures.length < names.length) return undefined;
  return METRICS[metric].better === 'higher' ? Math.max(...figures) : Math.min(...figures);
}

export function judge(target: Target, metric: Metric, standings: readonly ServerResult[]): Verdict {
  const ours = figureOf(standings, target.of ?? OURS, metric);
  const base = 'peer' in target ? bestFigure(standings, [target.peer].flat(), metric) : 1;
  if (ours === undefined || base === undefined) return { target };
  const reached = ours / base;
  const goal = 'peer' in target ? target.times : target.bound;
  return { target, reached, met: METRICS[metric].better === 'higher' ? reached >= goal : reached <= goal };
}
