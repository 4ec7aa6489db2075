import { METRICS, type Metric, type Sample } from './scenario.ts';

/** The least value that `share` of the values do not exceed. */
export function percentile(values: readonly number[], share: number): number {
  return Float64Array.from(values).sort()[Math.ceil(values.length * share) - 1] ?? NaN;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] ?? NaN) + (sorted[Math.ceil(middle)] ?? NaN)) / 2;
}

export function valuesOf(samples: readonly Sample[], metric: Metric): number[] {
  return samples.flatMap((sample) => sample[metric] ?? []);
}

/** The median of each figure that the rounds have. */
export function medians(samples: readonly Sample[]): Sample {
  const result: Sample = {};
  for (const metric of Object.keys(METRICS) as Metric[]) {
    const values = valuesOf(samples, metric);
    if (values.length > 0) result[metric] = median(values);
  }
  return result;
}
