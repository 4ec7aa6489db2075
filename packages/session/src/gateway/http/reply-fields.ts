import type { Field } from '@quayside/http-core';
import { unpadded } from '../field-value.ts';
import { endToEnd } from '../hop-by-hop.ts';

/** Fields as undici gives them, by lower-case name. */
export type ParsedFields = Record<string, string | string[] | undefined>;

/** The lines that go on to the client. undici leaves padding at a value's end, which HTTP/2 forbids. */
export function replyFields(fields: ParsedFields): Field[] {
  const lines: Field[] = [];
  for (const [name, value = []] of Object.entries(fields)) {
    if (typeof value === 'string') lines.push([name, unpadded(value)]);
    else for (const each of value) lines.push([name, unpadded(each)]);
  }
  return endToEnd(lines);
}
