import { randomUUID } from 'node:crypto';
import type { Span } from '../disk/open-file.ts';
import { contentRange } from './ranges.ts';

/** A body, as bytes of our own and spans of a file. */
export type Layout = readonly (Uint8Array | Span)[];

/** Lays out a multipart/byteranges body (RFC 9110 §14.6). */
export function byteRanges(
  spans: readonly Span[],
  size: number,
  partType: string | null,
): { type: string; layout: Layout } {
  const boundary = randomUUID();
  const typeLine = partType === null ? '' : `Content-Type: ${partType}\r\n`;
  const layout = spans.flatMap((span, at) => {
    const head = `--${boundary}\r\n${typeLine}Content-Range: ${contentRange(span, size)}\r\n\r\n`;
    return [Buffer.from(at === 0 ? head : `\r\n${head}`, 'latin1'), span];
  });
  layout.push(Buffer.from(`\r\n--${boundary}--\r\n`));
  return { type: `multipart/byteranges; boundary=${boundary}`, layout };
}

export function lengthOf(layout: Layout): number {
  return layout.reduce((total, part) => total + ('start' in part ? part.end - part.start : part.length), 0);
}
