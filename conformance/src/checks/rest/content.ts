import { isDeepStrictEqual } from 'node:util';
import { ensure, expectStatus, fail } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { quote } from '../../wire/visible.ts';

export const JSON_TYPE = 'application/json';

/** The media type of a reply, in lower case and with no parameters. */
export function typeOf({ fields }: Head): string {
  return (fields.get('content-type') ?? '').replace(/\s*;.*/s, '').toLowerCase();
}

/** Requires JSON in UTF-8 with no byte-order mark (RFC 8259 §8.1), and gives its value. */
export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes));
  } catch {
    return fail('JSON in UTF-8', quote(bytes));
  }
}

/** Any value, seen as an object. One that is not has no members. */
export function membersOf(value: unknown): Record<string, unknown> {
  return typeof value === 'object' && value !== null ? (value as Record<string, unknown>) : {};
}

export function expectSame(found: unknown, wanted: unknown): void {
  const show = (value: unknown): string => quote(Buffer.from(JSON.stringify(value)));
  ensure(isDeepStrictEqual(found, wanted), `the value ${show(wanted)}`, show(found));
}

export function expectValue(reply: Reply, wanted: unknown): void {
  expectStatus(reply, '2xx');
  expectSame(parseJson(reply.body), wanted);
}
