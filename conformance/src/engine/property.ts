import fc from 'fast-check';
import { Violation } from '../wire/violation.ts';
import type { Probe } from './probe.ts';
import { Skip } from './verdict.ts';

/** A violation with the smallest generated input that shows it. */
export class Counterexample extends Violation {
  readonly input: string;

  constructor({ expected, found }: Violation, input: string) {
    super(expected, found);
    this.input = input;
  }
}

/**
 * Requires that `holds` return for every generated value, from the seed of the run. Each attempt gets a
 * probe of its own, so the report shows the bytes of the smallest failing one alone.
 */
export async function forAll<T>(
  probe: Probe,
  values: fc.Arbitrary<T>,
  holds: (value: T, probe: Probe) => Promise<void>,
): Promise<void> {
  const { seed, runs, timeout } = probe.settings;
  // Trying and shrinking stop in good time for the result to be reported within the limit of a check.
  const deadline = performance.now() + 4 * timeout;
  let smallest: { value: T; error: unknown } | undefined;

  const property = fc.asyncProperty(values, async (value) => {
    if (smallest?.error instanceof Skip || performance.now() > deadline) return true;
    const attempt = probe.fork();
    if (!smallest) probe.cite(attempt);
    try {
      await holds(value, attempt);
      return true;
    } catch (error) {
      smallest = { value, error };
      probe.cite(attempt);
      // A skip has nothing to shrink.
      return error instanceof Skip;
    } finally {
      attempt.close();
    }
  });
  await fc.check(property, { seed, numRuns: runs });

  if (!smallest) return;
  const { value, error } = smallest;
  throw error instanceof Violation ? new Counterexample(error, fc.stringify(value)) : error;
}
