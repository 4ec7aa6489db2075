import { decodeText } from '@quayside/http-core/codings';
import { SaxesParser } from 'saxes';
import { type Position, faultAt } from '../codes.ts';
import { gatherMembers } from '../members.ts';
import { checkParsed } from './format.ts';

interface Element {
  readonly name: string;
  readonly marks: Readonly<Record<string, string>>;
  /** Its attributes, then its children. */
  readonly entries: [name: string, value: unknown][];
  text: string;
}

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/;
const NOT_DATA = /^(?:xmlns$|(?:xmlns|xsi|xml|q):)/;

/** RFC 7303 §3.2: a byte-order mark decides, then the charset parameter, then the declaration. */
export function decodeXml(bytes: Uint8Array, contentType: string | null): string {
  if (/;\s*charset=/i.test(contentType ?? '')) return decodeText(bytes, contentType);
  const declared = DECLARED_ENCODING.exec(String.fromCharCode(...bytes.subarray(0, 200)))?.[1];
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says; .NET writes such.
  const usable = declared !== undefined && !/^utf-?16/i.test(declared);
  return decodeText(bytes, usable ? `application/xml; charset="${declared}"` : contentType);
}

/**
 * Reads the root element, whatever its name. Attributes and children are members, a repeated child
 * is a list, and text is a string. The parser knows the five built-in entities and no others.
 */
export function readXml(source: string, maxDepth: number): unknown {
  // XML allows nothing before its declaration, but text pasted into a program often has a blank line there.
  const blank = /^\s*(?=<\?xml\s)/.exec(source)?.[0] ?? '';
  const parser = new SaxesParser();
  const position = (): Position => ({
    line: parser.line + blank.split('\n').length - 1,
    column: Math.max(parser.column, 1),
  });
  const open: Element[] = [];
  let root: unknown;
  let count = 0;
  const addText = (text: string): void => {
    const element = open.at(-1);
    if (element !== undefined) element.text += text;
  };

  parser.on('error', ({ message }) => {
    throw faultAt(
      'INVALID_XML',
      `The body is not XML: ${message.replace(/^\d+:\d+: |\.$/g, '')}`,
      position(),
    );
  });
  parser.on('opentag', ({ name, attributes }) => {
    if (open.length > maxDepth) {
      throw faultAt('NESTING_TOO_DEEP', `The body is nested deeper than ${maxDepth} levels`, position());
    }
    const data = Object.entries(attributes).filter(([key]) => !NOT_DATA.test(key));
    open.push({ name, marks: attributes, entries: data.map(([key, text]) => [toKey(key), text]), text: '' });
  });
  parser.on('opentagstart', () => checkParsed(++count));
  parser.on('attribute', () => checkParsed(++count));
  parser.on('text', addText);
  parser.on('cdata', addText);
  parser.on('closetag', () => {
    const element = open.pop();
    if (element === undefined) return;
    const parent = open.at(-1);
    if (parent === undefined) root = toValue(element);
    else parent.entries.push([toKey(element.name), toValue(element)]);
  });
  parser.write(source.slice(blank.length)).close();
  return root;
}

function toValue({ marks, entries, text }: Element): unknown {
  if (marks['xsi:nil'] === 'true' || marks['xsi:nil'] === '1') return null;
  if (marks['q:list'] === 'true') return entries.map(([, value]) => value);
  if (entries.length === 0 && marks['q:object'] !== 'true') return text;
  return gatherMembers(text.trim() === '' ? entries : [...entries, ['#text', text]]);
}

function toKey(name: string): string {
  return name
    .slice(name.indexOf(':') + 1)
    .replace(/_x([0-9A-F]{4})?_/g, (_found, hex?: string) =>
      hex === undefined ? '' : String.fromCharCode(Number.parseInt(hex, 16)),
    );
}
