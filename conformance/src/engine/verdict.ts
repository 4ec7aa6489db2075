import type { Head } from '../wire/head.ts';
import { Violation } from '../wire/violation.ts';
import { quote } from '../wire/visible.ts';

/** The server does not offer what a check is about. */
export class Skip extends Error {}

export function skip(reason: string): never {
  throw new Skip(reason);
}

/** Both arguments are noun phrases: a report reads "expected status 400, found status 200". */
export function fail(expected: string, found: string): never {
  throw new Violation(expected, found);
}

export function ensure(holds: unknown, expected: string, found: string): asserts holds {
  if (!holds) fail(expected, found);
}

/** A status code, or a class of them. */
export type StatusPattern = number | `${1 | 2 | 3 | 4 | 5}xx`;

export function hasStatus({ status }: Head, ...allowed: StatusPattern[]): boolean {
  return allowed.includes(status) || allowed.some((pattern) => pattern === `${Math.floor(status / 100)}xx`);
}

export function expectStatus(head: Head, ...allowed: StatusPattern[]): void {
  ensure(
    hasStatus(head, ...allowed),
    `status ${[...new Set(allowed)].join(' or ')}`,
    `status ${head.status}`,
  );
}

/** Requires a field, equal to or matching `value` if that is given, and returns its value. */
export function expectField({ fields }: Head, name: string, value?: string | RegExp): string {
  const found = fields.get(name);
  const expected = value === undefined ? `a field named ${name}` : `${name}: ${String(value)}`;
  ensure(found !== undefined, expected, 'no such field');
  const matches = value instanceof RegExp ? value.test(found) : value === undefined || value === found;
  ensure(matches, expected, `${name}: ${quote(found)}`);
  return found;
}

export function expectNoField({ fields, status }: Head, name: string): void {
  ensure(
    !fields.has(name),
    `no ${name} in this ${status} reply`,
    `${name}: ${quote(fields.get(name) ?? '')}`,
  );
}

/** Requires these very bytes. A string is Latin-1. */
export function expectBytes(found: Buffer, expected: string | Uint8Array, what = 'the body'): void {
  const wanted = typeof expected === 'string' ? Buffer.from(expected, 'latin1') : Buffer.from(expected);
  if (found.equals(wanted)) return;
  const differs = wanted.findIndex((byte, index) => byte !== found[index]);
  fail(
    `${what} to be ${quote(wanted)}`,
    `${quote(found)}, which differs at byte ${differs < 0 ? wanted.length : differs}`,
  );
}
