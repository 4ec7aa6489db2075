import type { HttpRequest } from '@quayside/http-core';
import { readRows } from './ndjson-reader.ts';
import { type Format, checkParsedCount } from './format.ts';
import { multipart, urlEncoded } from './forms.ts';
import { isList, spell, writeJson } from './json-writer.ts';
import { decodeXml, readXml } from './xml-reader.ts';
import { fitsXml, writeXml } from './xml-writer.ts';
import { readYaml } from './yaml-reader.ts';
import { writeYaml } from './yaml-writer.ts';

export const json: Format = {
  type: 'application/json',
  aliases: ['text/json', 'application/x-json'],
  suffix: 'json',
  parse: (request) => request.json(),
  serialize: writeJson,
};

const yaml: Format = {
  type: 'application/yaml',
  aliases: ['text/yaml', 'application/x-yaml', 'text/x-yaml'],
  suffix: 'yaml',
  async parse(request) {
    const source = await request.text();
    return source === '' ? undefined : readYaml(source, request.limits.maxDepth);
  },
  serialize: writeYaml,
};

export const xml: Format = {
  type: 'application/xml',
  aliases: ['text/xml'],
  suffix: 'xml',
  stringsOnly: true,
  async parse(request) {
    const bytes = await request.bytes();
    return readXml(decodeXml(bytes, request.headers.get('content-type')), request.limits.maxDepth);
  },
  expresses: fitsXml,
  serialize: writeXml,
};

export const text: Format = {
  type: 'text/plain',
  stringsOnly: true,
  parse: (request) => request.text(),
  expresses: (value) => ['string', 'number', 'boolean', 'bigint'].includes(typeof value),
  serialize: String,
};

export const bytes: Format = {
  type: 'application/octet-stream',
  parse: (request) => request.bytes(),
  expresses: (value) => value instanceof Uint8Array,
  serialize: (value) => value as Uint8Array,
};

/** Read or written whole, a sequence of values is a list. */
export const ndjson: Format = {
  type: 'application/x-ndjson',
  aliases: ['application/ndjson', 'application/jsonl', 'application/x-jsonlines'],
  parse: collectRows,
  expresses: isList,
  serialize: (value) => (spell(value) as unknown[]).map((row) => `${writeJson(row)}\n`).join(''),
};

async function collectRows(request: HttpRequest): Promise<unknown[]> {
  const rows: unknown[] = [];
  for await (const row of readRows([await request.bytes()], request)) checkParsedCount(rows.push(row));
  return rows;
}

/** Stands in for a type in `produces` or `consumes` that no format has: its content passes as it is. */
export const verbatim: Format = {
  type: '*/*',
  parse: (request) => request.bytes(),
  expresses: (value) => typeof value === 'string' || value instanceof Uint8Array,
  serialize: (value) => value as string | Uint8Array,
};

/** In order of preference. */
export const BUILT_IN: readonly Format[] = [json, yaml, xml, ndjson, text, bytes, urlEncoded, multipart];
