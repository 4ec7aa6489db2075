import type { Run } from '../harness/trial.ts';
import { count, size } from '../harness/units.ts';
import { MiB, type Vitals } from '../server/protocol.ts';

export interface Sample extends Vitals {
  readonly timers: number;
}

interface Gauge {
  readonly name: string;
  readonly key: keyof Sample;
  /** The rise that still counts as flat: in the full form, and in the short, whose warm-up is never complete. */
  readonly allowed: readonly [full: number, short: number];
  readonly spell: (value: number) => string;
}

const GAUGES: readonly Gauge[] = [
  { name: 'Heap', key: 'heap', allowed: [MiB, 6 * MiB], spell: size },
  { name: 'Buffers', key: 'external', allowed: [MiB, 6 * MiB], spell: size },
  // Only this shows what zlib and OpenSSL keep, and it also moves with the allocator's whims.
  { name: 'Resident memory', key: 'resident', allowed: [48 * MiB, 128 * MiB], spell: size },
  { name: 'WebAssembly memory', key: 'wasm', allowed: [0, 0], spell: size },
  // The proxy's pool has both ends of its idle connections in this process.
  { name: 'Descriptors', key: 'descriptors', allowed: [16, 32], spell: count },
  { name: 'Timers', key: 'timers', allowed: [16, 32], spell: count },
];

/** How far the least of the last third stands above the most of the first. A leak lifts all; noise does not. */
export function rise(values: readonly number[]): number {
  const third = Math.ceil(values.length / 3);
  return Math.min(...values.slice(-third)) - Math.max(...values.slice(0, third));
}

export function judgeFlatness(run: Run, samples: readonly Sample[]): void {
  for (const { name, key, allowed, spell } of GAUGES) {
    const values = samples.map((sample) => sample[key]);
    const flat = rise(values) <= run.pick(...allowed);
    const ends = `${spell(values[0] ?? 0)} after warm-up, ${spell(values.at(-1) ?? 0)} at the end, ${spell(Math.max(...values))} at most`;
    run.record(name, flat, flat ? ends : `rose by ${spell(rise(values))}: ${values.map(spell).join(', ')}`);
  }
}
