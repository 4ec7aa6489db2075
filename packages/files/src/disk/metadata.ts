import type { BigIntStats } from 'node:fs';

/** The state of a file at one moment. */
export interface FileMetadata {
  readonly size: number;
  /** In ms since 1970. */
  readonly modified: number;
  /** Differs whenever the bytes do. */
  readonly version: string;
  /** Differs when another file has taken the name. */
  readonly inode: bigint;
}

// The version includes ctime, because tools can set mtime to anything but cannot set ctime.
export function metadataOf({ size, mtimeMs, mtimeNs, ctimeNs, ino }: BigIntStats): FileMetadata {
  return {
    inode: ino,
    size: Number(size),
    modified: Number(mtimeMs),
    version: `${ino}-${size}-${mtimeNs}-${ctimeNs}`,
  };
}

/**
 * How many ms to wait until another write is sure to change the file's version. File times advance in
 * ticks (up to 10 ms on most systems, a whole second on some), so two writes in one tick look the same.
 */
export function timeToSettle({ ctimeMs, ctimeNs }: BigIntStats): number {
  const tick = ctimeNs % 1_000_000_000n === 0n ? 1000 : 16;
  const age = Date.now() - Number(ctimeMs);
  return Math.abs(age) < tick ? tick - Math.max(age, 0) : 0;
}
