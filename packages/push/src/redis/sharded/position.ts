import { createHash } from 'node:crypto';

// An id is `2~`, and then a part for each log: a tag made from its key, and a stamp, both in base 36.
// Before that stands the latest id of the publisher's own, and `~`, if there has been one.
const TAG = 6;
const PART = TAG + 11;
const LONGEST_OWN_ID = 256;
const ID = /^(?:(.+)~)?2~([\da-z]*|-)$/s;

/** Stands for the parts of a peer that has too many topics. It cannot be resumed from. */
export const NO_PARTS = '-';

export interface ClaimedPosition {
  /** The stamps by tag. Absent if the id is not of this format. */
  readonly stamps: Map<string, number> | undefined;
  /** What the user's store might know it by. */
  readonly ownId: string | undefined;
}

export function tagOf(key: string): string {
  const number = createHash('sha256').update(key).digest().readUInt32BE() >>> 1;
  return number.toString(36).padStart(TAG, '0');
}

export const formatPart = (tag: string, stamp: number): string =>
  tag + stamp.toString(36).padStart(PART - TAG, '0');

export const formatPrefix = (ownId: string | undefined): string =>
  ownId && ownId.length <= LONGEST_OWN_ID ? `${ownId}~2~` : '2~';

/** `id` is a client's text. It names no topic: a tag is only ever looked up for a topic that the peer has. */
export function parsePosition(id: string, maxParts: number): ClaimedPosition {
  const match = id.length <= LONGEST_OWN_ID + '~2~'.length + maxParts * PART ? ID.exec(id) : null;
  if (match === null) return { stamps: undefined, ownId: id };
  const [, ownId, parts = ''] = match;
  if (parts === '' || parts.length % PART !== 0) return { stamps: undefined, ownId };
  const stamps = new Map<string, number>();
  for (let at = 0; at < parts.length; at += PART) {
    stamps.set(parts.slice(at, at + TAG), Number.parseInt(parts.slice(at + TAG, at + PART), 36));
  }
  return { stamps, ownId };
}
