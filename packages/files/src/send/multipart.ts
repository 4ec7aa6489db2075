import { randomUUID } from 'node:crypto';
import type { ByteRange } from '../disk/open-file.ts';
import { contentRange } from './ranges.ts';

/** A body, as bytes of our own and ranges of a file. */
export type BodyLayout = readonly (Uint8Array | ByteRange)[];

/** Lays out a multipart/byteranges body (RFC 9110 §14.6). */
export function layOutMultipart(
  ranges: readonly ByteRange[],
  size: number,
  partType: string | null,
): { type: string; layout: BodyLayout } {
  const boundary = randomUUID();
  const typeLine = partType === null ? '' : `Content-Type: ${partType}\r\n`;
  const layout = ranges.flatMap((range, at) => {
    const head = `--${boundary}\r\n${typeLine}Content-Range: ${contentRange(range, size)}\r\n\r\n`;
    return [Buffer.from(at === 0 ? head : `\r\n${head}`, 'latin1'), range];
  });
  layout.push(Buffer.from(`\r\n--${boundary}--\r\n`));
  return { type: `multipart/byteranges; boundary=${boundary}`, layout };
}

export function lengthOf(layout: BodyLayout): number {
  return layout.reduce((total, part) => total + ('start' in part ? part.end - part.start : part.length), 0);
}
