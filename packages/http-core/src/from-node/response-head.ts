import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Field } from '../model/fields.ts';
import { ReplyFields } from '../model/reply-fields.ts';

export type HeadFields = OutgoingHttpHeaders | OutgoingHttpHeader[];

/** Sets the fields that were given to `writeHead`: an object, a list of pairs, or names and values in turn. */
export function setHeadFields(res: ServerResponse, given: HeadFields): void {
  if (!Array.isArray(given)) {
    for (const [name, value] of Object.entries(given)) res.setHeader(name, value as OutgoingHttpHeader);
    return;
  }
  const flat = (Array.isArray(given[0]) ? given.flat() : given) as string[];
  for (let index = 0; index < flat.length; index += 2) res.removeHeader(flat[index] as string);
  for (let index = 0; index < flat.length; index += 2)
    res.appendHeader(flat[index] as string, flat[index + 1] as string);
}

let last = new ReplyFields([]);

/** The fields of `res`. Middleware often sets the same ones on each reply, and those are checked only once. */
export function fieldsOf(res: ServerResponse): ReplyFields {
  const lines: Field[] = [];
  for (const name of (res as ServerResponse & { getRawHeaderNames(): string[] }).getRawHeaderNames()) {
    const value = res.getHeader(name);
    if (Array.isArray(value)) for (const each of value) lines.push([name, String(each)]);
    else lines.push([name, String(value)]);
  }
  const known = last.raw;
  const same =
    lines.length === known.length &&
    lines.every(([name, value], index) => name === known[index]?.[0] && value === known[index][1]);
  return same ? last : (last = new ReplyFields(lines));
}
