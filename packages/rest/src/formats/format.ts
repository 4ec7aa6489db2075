import type { Chunk, HttpRequest } from '@quayside/http-core';
import { fault } from '../codes.ts';

/** Content whose type has parameters that depend on it, as a multipart boundary does. */
export interface TypedContent {
  readonly contentType: string;
  readonly content: Chunk;
}

/**
 * A way to read and write values. It needs `parse`, `serialize` or both.
 *
 * @example
 * const lines: Format = {
 *   type: 'text/x-lines',
 *   stringsOnly: true,
 *   parse: async (request) => (await request.text()).split(/\r?\n/),
 *   expresses: Array.isArray,
 *   serialize: (value) => (value as unknown[]).join('\n'),
 * };
 */
export interface Format {
  readonly type: string;
  /** Other names of the same format. */
  readonly aliases?: readonly string[] | undefined;
  /** Also takes every type that ends in `+` and this, as `json` takes `application/merge-patch+json`. */
  readonly suffix?: string | undefined;
  /** Whether what `parse` gives is converted by the schema, as a query is. */
  readonly stringsOnly?: boolean | undefined;
  /** Reads the body with `request.text()` or `request.bytes()`. A throw is a 400. */
  readonly parse?: ((request: HttpRequest) => unknown) | undefined;
  /** Whether `serialize` can write this value. By default it can write any but bytes. */
  readonly expresses?: ((value: unknown) => boolean) | undefined;
  readonly serialize?: ((value: unknown) => Serialized | Promise<Serialized>) | undefined;
}

type Serialized = Chunk | TypedContent;

export function canWrite(format: Format, value: unknown): boolean {
  return format.expresses === undefined ? !(value instanceof Uint8Array) : format.expresses(value);
}

const MAX_PARSED = 500_000;

/**
 * Limits the values in one body, for parsers that need far more time and memory for each than `JSON.parse`.
 */
export function checkParsedCount(count: number): void {
  if (count <= MAX_PARSED) return;
  throw fault(
    'VALUE_TOO_LARGE',
    `The body holds more than ${MAX_PARSED} values. Send JSON, or several requests`,
  );
}
