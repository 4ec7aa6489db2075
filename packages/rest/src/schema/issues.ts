import type { HttpError } from '@quayside/http-core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { fault, misuse } from '../codes.ts';
import type { Verdict } from './schema.ts';

export type Part = 'params' | 'query' | 'body';

/** What one schema said of one part of a request. `at` is the path to the value that it was given. */
export type Finding = readonly [part: Part, verdict: Verdict, at?: readonly PropertyKey[]];

// A small body can hold a great many bad values, and each takes more to report than to send.
const MAX_REPORTED = 1000;

/** The 422 for these findings, with a pointer to each bad field. */
export function invalidInput(findings: readonly Finding[]): HttpError {
  const errors = findings
    .flatMap(([part, { issues = [] }, at = []]) =>
      issues.slice(0, MAX_REPORTED).map(({ path = [], message }) => ({
        in: part,
        pointer: toPointer([...at, ...path]),
        detail: message,
      })),
    )
    .slice(0, MAX_REPORTED);
  const count = findings.reduce((sum, [, { issues }]) => sum + (issues?.length ?? 0), 0);
  const detail = count === 1 ? 'One value is not valid' : `${count} values are not valid`;
  return fault('VALIDATION_FAILED', detail, { extensions: { errors } });
}

/** The value that `returns` gave back. A result that it rejects is the program's fault, not the client's. */
export function checkedResult(verdict: Verdict): unknown {
  if (verdict.issues === undefined) return verdict.value;
  const reasons = verdict.issues
    .slice(0, 10)
    .map(({ path = [], message }) => `"${toPointer(path)}": ${message}`);
  throw misuse('INVALID_RESULT', `A handler's result does not match "returns". At ${reasons.join('; at ')}`);
}

// RFC 6901 §3
function toPointer(path: NonNullable<StandardSchemaV1.Issue['path']>): string {
  let pointer = '';
  for (const segment of path) {
    const key = String(typeof segment === 'object' ? segment.key : segment);
    pointer += `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`;
  }
  return pointer;
}
