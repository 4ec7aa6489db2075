import type { TrialRun } from '../harness/trial.ts';
import { count, size } from '../harness/units.ts';
import { MiB, type ResourceUsage } from '../server/protocol.ts';

export interface UsageSample extends ResourceUsage {
  readonly timers: number;
}

interface Resource {
  readonly name: string;
  readonly key: keyof UsageSample;
  /** The growth that does not count as a leak: in the full form, and in the short, whose warm-up is never complete. */
  readonly allowed: readonly [full: number, short: number];
  readonly format: (value: number) => string;
}

const RESOURCES: readonly Resource[] = [
  { name: 'Heap', key: 'heap', allowed: [MiB, 6 * MiB], format: size },
  { name: 'Buffers', key: 'external', allowed: [MiB, 6 * MiB], format: size },
  // Only this shows what zlib and OpenSSL keep, and it also varies with what the allocator holds on to.
  { name: 'Resident memory', key: 'resident', allowed: [48 * MiB, 128 * MiB], format: size },
  { name: 'WebAssembly memory', key: 'wasm', allowed: [0, 0], format: size },
  // The proxy's pool has both ends of its idle connections in this process.
  { name: 'Descriptors', key: 'descriptors', allowed: [16, 32], format: count },
  { name: 'Timers', key: 'timers', allowed: [16, 32], format: count },
];

/** The lowest sample of the last third minus the highest of the first. A leak raises every late sample, and noise does not. */
export function rise(values: readonly number[]): number {
  const third = Math.ceil(values.length / 3);
  return Math.min(...values.slice(-third)) - Math.max(...values.slice(0, third));
}

export function judgeLeaks(run: TrialRun, samples: readonly UsageSample[]): void {
  for (const { name, key, allowed, format } of RESOURCES) {
    const values = samples.map((sample) => sample[key]);
    const flat = rise(values) <= run.pick(...allowed);
    const ends = `${format(values[0] ?? 0)} after warm-up, ${format(values.at(-1) ?? 0)} at the end, ${format(Math.max(...values))} at most`;
    run.record(name, flat, flat ? ends : `rose by ${format(rise(values))}: ${values.map(format).join(', ')}`);
  }
}
