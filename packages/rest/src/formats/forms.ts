import { randomUUID } from 'node:crypto';
import type { HttpRequest } from '@quayside/http-core';
import { fault } from '../codes.ts';
import { type Members, gatherMembers } from '../members.ts';
import type { Format, TypedContent } from './format.ts';
import { isList, spell } from './json-writer.ts';

type Entry = readonly [name: string, value: string | Blob];

const START_OF_JSON = /^\s*(?:\{\s*["}]|\[\s*["{])/;

export const urlEncoded: Format = {
  type: 'application/x-www-form-urlencoded',
  stringsOnly: true,
  parse: readUrlEncoded,
  expresses: (value) => isFlat(value, isScalar),
  serialize: (value) => new URLSearchParams(toEntries(value) as [string, string][]).toString(),
};

export const multipart: Format = {
  type: 'multipart/form-data',
  stringsOnly: true,
  parse: readForm,
  expresses: (value) => isFlat(value, (member) => isScalar(member) || isFile(member)),
  serialize: writeMultipart,
};

/** `curl -d` labels any body a form. Read as one, JSON would be a single field with a strange name. */
async function readUrlEncoded(request: HttpRequest): Promise<Members> {
  const start = String.fromCharCode(...(await request.bytes()).subarray(0, 64));
  if (!START_OF_JSON.test(start)) return readForm(request);
  const advice = 'The body is labelled as a form, but looks like JSON. Send Content-Type: application/json';
  throw fault('UNSUPPORTED_MEDIA_TYPE', advice, { extensions: { offered: ['application/json'] } });
}

async function readForm(request: HttpRequest): Promise<Members> {
  const entries = Array.from(await request.form());
  // A browser sends a file input that was left alone as a file with no name and no content.
  return gatherMembers(entries.filter(([, value]) => typeof value === 'string' || value.name || value.size));
}

function isScalar(value: unknown): boolean {
  return typeof value !== 'object' || value === null || value instanceof Date;
}

function isFile(value: unknown): value is Blob | Uint8Array {
  return value instanceof Blob || value instanceof Uint8Array;
}

/** A form holds named values and lists of them, and nothing deeper. */
function isFlat(value: unknown, isLeaf: (member: unknown) => boolean): boolean {
  if (isScalar(value) || isFile(value) || isList(value)) return false;
  return Object.values(visible(value)).flat().every(isLeaf);
}

// What an object hides from JSON stays out of a form too.
function visible(value: unknown): Members {
  const { toJSON } = value as { toJSON?: unknown };
  if (typeof toJSON === 'function') return Object(toJSON.call(value)) as Members;
  return Object(spell(value)) as Members;
}

function toEntries(value: unknown): Entry[] {
  return Object.entries(visible(value)).flatMap(([name, member]) =>
    [member]
      .flat()
      .filter((leaf) => !['undefined', 'function', 'symbol'].includes(typeof leaf))
      .map((leaf): Entry => [name, toField(leaf)]),
  );
}

function toField(leaf: unknown): string | Blob {
  if (isFile(leaf)) return leaf instanceof Blob ? leaf : new Blob([leaf]);
  return String((leaf instanceof Date ? leaf.toJSON() : (leaf as string | null)) ?? '');
}

// RFC 7578. `new Response(formData)` would turn each line break in a value into CRLF.
async function writeMultipart(value: unknown): Promise<TypedContent> {
  const boundary = randomUUID();
  const parts = toEntries(value).flatMap(([name, field]) => {
    let head = `--${boundary}\r\nContent-Disposition: form-data; name=${quote(name)}`;
    if (typeof field !== 'string') {
      head += `; filename=${quote(field instanceof File ? field.name : 'blob')}`;
      head += `\r\nContent-Type: ${field.type || 'application/octet-stream'}`;
    }
    return [`${head}\r\n\r\n`, field, '\r\n'];
  });
  const content = new Uint8Array(await new Blob([...parts, `--${boundary}--\r\n`]).arrayBuffer());
  return { contentType: `multipart/form-data; boundary=${boundary}`, content };
}

function quote(name: string): string {
  return `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;
}
