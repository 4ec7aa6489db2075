import { type Histogram, type MeterProvider, metrics } from '@opentelemetry/api';

export const SCOPE = '@quayside/session';

const OPTIONS = {
  description: 'Duration of HTTP server requests.',
  unit: 's',
  advice: {
    explicitBucketBoundaries: [0.005, 0.01, 0.025, 0.05, 0.075, 0.1, 0.25, 0.5, 0.75, 1, 2.5, 5, 7.5, 10],
  },
};

/**
 * Gives the histogram of `given`, or of whichever provider is global at the time. Unlike a tracer, an instrument
 * that was made before the SDK started would stay a no-op for good.
 */
export function durationHistogram(given: MeterProvider | undefined): () => Histogram {
  let made: { readonly provider: MeterProvider; readonly histogram: Histogram } | undefined;
  return () => {
    const provider = given ?? metrics.getMeterProvider();
    if (made?.provider !== provider) {
      const histogram = provider.getMeter(SCOPE).createHistogram('http.server.request.duration', OPTIONS);
      made = { provider, histogram };
    }
    return made.histogram;
  };
}
