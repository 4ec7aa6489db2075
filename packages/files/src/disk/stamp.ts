import type { BigIntStats } from 'node:fs';

/** The state of a file at one moment. */
export interface Stamp {
  readonly size: number;
  /** In ms since 1970. */
  readonly modified: number;
  /** Differs whenever the bytes do. */
  readonly version: string;
}

// Tools set the modification time as they please, but nobody can set the time of the inode's change.
export function stampOf({ size, mtimeMs, mtimeNs, ctimeNs, ino }: BigIntStats): Stamp {
  return { size: Number(size), modified: Number(mtimeMs), version: `${ino}-${size}-${mtimeNs}-${ctimeNs}` };
}

/**
 * The ms for which a further write could still leave the version as it is. File times advance in
 * ticks: up to 10 ms on most systems, and a whole second on some.
 */
export function timeToSettle({ ctimeMs, ctimeNs }: BigIntStats): number {
  const tick = ctimeNs % 1_000_000_000n === 0n ? 1000 : 16;
  const age = Date.now() - Number(ctimeMs);
  return Math.abs(age) < tick ? tick - Math.max(age, 0) : 0;
}
