import { randomUUID } from 'node:crypto';
import { open, unlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { HttpError, type HttpRequest } from '@quayside/http-core';
import { hasContent } from '../local-redirect.ts';

export interface MeasuredContent {
  readonly length: number;
  readonly chunks: AsyncIterable<Uint8Array> | readonly [];
}

const MAX_SPOOL_SIZE = 256 * 1024 * 1024;

/** The request's content, if it has any, with the length that an application is told first (RFC 3875 §4.2). */
export async function measuredContent(
  request: HttpRequest,
  maxSpoolSize = MAX_SPOOL_SIZE,
): Promise<MeasuredContent | undefined> {
  const declared = request.headers.get('content-length');
  // A program that reads the length of a POST expects one for an empty form too.
  if (!hasContent(request)) return declared === '0' ? { length: 0, chunks: [] } : undefined;
  const { maxStreamSize } = request.limits;
  if (declared === null) return spool(request, Math.min(maxSpoolSize, maxStreamSize));
  const length = Number(declared);
  // Reading would refuse it too, but by then the application would be running.
  if (length > maxStreamSize) {
    throw new HttpError(413, `The body is larger than the limit of ${maxStreamSize} bytes`, {
      code: 'BODY_TOO_LARGE',
    });
  }
  return { length, chunks: request.body };
}

async function spool(request: HttpRequest, maxSize: number): Promise<MeasuredContent> {
  const path = join(tmpdir(), `quayside-spool-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  try {
    // With no name, the file goes when it is closed, even by a crash.
    await unlink(path);
    await writeFile(file, request.stream({ decompress: false, maxSize }));
    const { size } = await file.stat();
    return { length: size, chunks: file.createReadStream({ start: 0, autoClose: false }) };
  } finally {
    request.onDone(() => file.close());
  }
}
