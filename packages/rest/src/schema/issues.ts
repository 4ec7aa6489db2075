import type { HttpError } from '@quayside/http-core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { fault, misuse } from '../codes.ts';
import type { Validation } from './schema.ts';

export type InputPart = 'params' | 'query' | 'body';

/** What one schema said of one part of a request. `at` is the path to the value that it was given. */
export type PartValidation = readonly [part: InputPart, validation: Validation, at?: readonly PropertyKey[]];

// A small body can hold a great many bad values, and each takes more to report than to send.
const MAX_REPORTED = 1000;

/** The 422 for these findings, with a pointer to each bad field. */
export function invalidInput(validations: readonly PartValidation[]): HttpError {
  const errors = validations
    .flatMap(([part, { issues = [] }, at = []]) =>
      issues.slice(0, MAX_REPORTED).map(({ path = [], message }) => ({
        in: part,
        pointer: toPointer([...at, ...path]),
        detail: message,
      })),
    )
    .slice(0, MAX_REPORTED);
  const count = validations.reduce((sum, [, { issues }]) => sum + (issues?.length ?? 0), 0);
  const detail = count === 1 ? 'One value is not valid' : `${count} values are not valid`;
  return fault('VALIDATION_FAILED', detail, { extensions: { errors } });
}

/** The value that `returns` gave back. A result that it rejects is the program's fault, not the client's. */
export function checkedResult(validation: Validation): unknown {
  if (validation.issues === undefined) return validation.value;
  const reasons = validation.issues
    .slice(0, 10)
    .map(({ path = [], message }) => `"${toPointer(path)}": ${message}`);
  throw misuse('INVALID_RESULT', `A handler's result does not match "returns". At ${reasons.join('; at ')}`);
}

// RFC 6901 §3
export function toPointer(path: NonNullable<StandardSchemaV1.Issue['path']>): string {
  return keysOf(path)
    .map((key) => `/${key.replaceAll('~', '~0').replaceAll('/', '~1')}`)
    .join('');
}

export function keysOf(path: StandardSchemaV1.Issue['path'] = []): string[] {
  return Array.from(path, (segment) => String(typeof segment === 'object' ? segment.key : segment));
}
