import { Fields, TOKEN, trimWhitespace, type FieldLine } from './fields.ts';
import { Violation } from './violation.ts';
import { quote } from './visible.ts';
import type { Wire } from './wire.ts';

/**
 * A breach of the grammar that leaves the meaning of a head clear. Flaws are noted instead of thrown,
 * so that each fails the one check that is about it and not every check that reads a reply.
 */
export interface Flaw {
  kind: 'status-line' | 'line-ending' | 'field-name' | 'field-value' | 'folding';
  line: string;
}

export interface Head {
  /** Such as `1.1`. */
  version: string;
  status: number;
  fields: Fields;
  flaws: Flaw[];
}

const STATUS_LINE = /^HTTP\/\d\.\d \d{3} [\t -~\x80-\xff]*$/;
const MAX_FIELD_LINES = 2000;

/** Reads a status line and a header section (RFC 9112 §4, §5). */
export async function readHead(wire: Wire): Promise<Head> {
  const flaws: Flaw[] = [];
  const line = await readLine(wire, 'a status line', flaws);
  const [, version, status] = /^HTTP\/(\d\.\d)[ \t]+(\d{3})(?!\S)/.exec(line) ?? [];
  if (!version) throw new Violation('a status line', quote(line));
  if (!STATUS_LINE.test(line)) flaws.push({ kind: 'status-line', line });
  return { version, status: Number(status), fields: await readFields(wire, flaws), flaws };
}

/** Reads field lines up to the empty line that ends them. */
export async function readFields(wire: Wire, flaws: Flaw[]): Promise<Fields> {
  const lines: FieldLine[] = [];
  for (let count = 0; count < MAX_FIELD_LINES; count++) {
    const line = await readLine(wire, 'a field line or an empty line', flaws);
    if (line === '') return new Fields(lines);
    if (/^[ \t]/.test(line)) {
      flaws.push({ kind: 'folding', line });
      continue;
    }
    const colon = line.indexOf(':');
    if (colon < 0) throw new Violation('a field line or an empty line', quote(line));
    const [name, value] = [line.slice(0, colon), line.slice(colon + 1)];
    if (!TOKEN.test(name)) flaws.push({ kind: 'field-name', line });
    if (/[^\t -~\x80-\xff]/.test(value)) flaws.push({ kind: 'field-value', line });
    lines.push([trimWhitespace(name), trimWhitespace(value)]);
  }
  throw new Violation('the end of the fields', `more than ${MAX_FIELD_LINES} field lines`);
}

async function readLine(wire: Wire, expected: string, flaws: Flaw[]): Promise<string> {
  const line = await wire.line(expected);
  if (line.endsWith('\r\n')) return line.slice(0, -2);
  flaws.push({ kind: 'line-ending', line });
  return line.slice(0, -1);
}
