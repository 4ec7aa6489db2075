import { HttpError, type HttpRequest, isHttpError } from '@quayside/http-core';
import { decodeJson } from '@quayside/http-core/codings';
import { fault } from '../codes.ts';
import { LineSplitter } from './line-splitter.ts';

// White space and byte-order marks, in any of the Unicode encodings.
const BLANK = new Set([0x00, 0x09, 0x0a, 0x0d, 0x20, 0xef, 0xbb, 0xbf, 0xfe, 0xff]);

/** The values of an NDJSON body. Each line has the limits and the decoding of a whole JSON body. */
export async function* readRows(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { headers, limits: { maxBodySize, maxDepth } }: HttpRequest,
): AsyncGenerator {
  const contentType = headers.get('content-type');
  const splitter = new LineSplitter();
  let line = 1;

  const checkSize = (size: number): void => {
    if (size <= maxBodySize) return;
    throw fault('VALUE_TOO_LARGE', `Line ${line} is larger than the limit of ${maxBodySize} bytes`, {
      extensions: { line },
    });
  };
  const parse = (bytes: Buffer): unknown => {
    checkSize(bytes.length);
    try {
      return bytes.every(isBlank) ? undefined : decodeJson(bytes, contentType, maxDepth);
    } catch (error) {
      throw isHttpError(error) ? onLine(error, line) : error;
    } finally {
      line++;
    }
  };

  for await (const chunk of chunks) {
    splitter.push(chunk);
    for (let bytes = splitter.take(); bytes !== undefined; bytes = splitter.take()) {
      const value = parse(bytes);
      if (value !== undefined) yield value;
    }
    checkSize(splitter.rest.length);
  }
  const last = parse(splitter.rest);
  if (last !== undefined) yield last;
}

function isBlank(byte: number): boolean {
  return BLANK.has(byte);
}

function onLine({ status, code, message }: HttpError, line: number): HttpError {
  const detail = message.includes('at line 1,')
    ? message.replace('at line 1,', `at line ${line},`)
    : `${message} (line ${line})`;
  return new HttpError(status, detail, { code, extensions: { line } });
}
