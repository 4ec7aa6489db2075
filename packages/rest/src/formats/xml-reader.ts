import { decodeText } from '@quayside/http-core/codings';
import { SaxesParser } from 'saxes';
import { type TextPosition, faultAt } from '../codes.ts';
import { type Members, gatherMembers } from '../members.ts';
import { checkParsedCount } from './format.ts';

/** The attributes of an element that declares namespaces, and the nearest such element around it. */
interface Scope {
  readonly attributes: Readonly<Record<string, string>>;
  readonly outer: Scope | undefined;
}

interface XmlElement {
  readonly name: string;
  readonly scope: Scope | undefined;
  /** The attributes that say how to read it, such as `xsi:nil`, by their usual prefixes. */
  readonly marks: Readonly<Record<string, string>>;
  readonly attributeCount: number;
  /** Its attributes, then its children. */
  readonly entries: [name: string, value: unknown][];
  text: string;
}

const DECLARED_ENCODING = /^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([\w.:-]+)["']/;
// The namespaces whose attributes are not data, with their usual prefixes.
const PREFIXES = new Map([
  ['http://www.w3.org/2001/XMLSchema-instance', 'xsi'],
  ['http://www.w3.org/1999/XMLSchema-instance', 'xsi'],
  ['urn:quayside', 'q'],
]);
const NO_NAMES: ReadonlySet<string> = new Set();

const attributeNames = new WeakMap<Members, ReadonlySet<string>>();

/** Which members of a value that `readXml` gave were attributes. */
export function attributesOf(members: Members): ReadonlySet<string> {
  return attributeNames.get(members) ?? NO_NAMES;
}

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
  const position = (): TextPosition => ({
    line: parser.line + blank.split('\n').length - 1,
    column: Math.max(parser.column, 1),
  });
  const open: XmlElement[] = [];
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
    open.push(openElement(name, attributes, open.at(-1)?.scope));
  });
  parser.on('opentagstart', () => checkParsedCount(++count));
  parser.on('attribute', () => checkParsedCount(++count));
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

function openElement(name: string, attributes: Scope['attributes'], outer: Scope | undefined): XmlElement {
  const keys = Object.keys(attributes);
  const scope = keys.some((key) => key.startsWith('xmlns:')) ? { attributes, outer } : outer;
  const marks: Record<string, string> = {};
  const entries: XmlElement['entries'] = [];
  for (const [key, text] of Object.entries(attributes)) {
    const colon = key.indexOf(':');
    const prefix = colon === -1 ? undefined : reservedPrefix(key.slice(0, colon), scope);
    if (prefix !== undefined) marks[prefix + key.slice(colon)] = text.trim();
    else if (key !== 'xmlns') entries.push([toKey(key), text]);
  }
  return { name, scope, marks, attributeCount: entries.length, entries, text: '' };
}

/** The usual prefix of a namespace that holds no data. Such a prefix also counts where it is not declared. */
function reservedPrefix(prefix: string, innermost: Scope | undefined): string | undefined {
  for (let scope = innermost; scope !== undefined; scope = scope.outer) {
    const namespace = scope.attributes[`xmlns:${prefix}`];
    if (namespace !== undefined && prefix !== 'xml') return PREFIXES.get(namespace);
  }
  return ['xmlns', 'xml', 'xsi', 'q'].includes(prefix) ? prefix : undefined;
}

function toValue({ marks, attributeCount, entries, text }: XmlElement): unknown {
  if (marks['xsi:nil'] === 'true' || marks['xsi:nil'] === '1') return null;
  if (marks['q:list'] === 'true') return entries.map(([, value]) => value);
  if (entries.length === 0 && marks['q:object'] !== 'true') return text;
  const members = gatherMembers(text.trim() === '' ? entries : [...entries, ['#text', text]]);
  if (attributeCount > 0) {
    const names = new Set(entries.slice(0, attributeCount).map(([key]) => key));
    for (const [key] of entries.slice(attributeCount)) names.delete(key);
    attributeNames.set(members, names);
  }
  return members;
}

function toKey(name: string): string {
  return name
    .slice(name.indexOf(':') + 1)
    .replace(/_x([0-9A-F]{4})?_/g, (_found, hex?: string) =>
      hex === undefined ? '' : String.fromCharCode(Number.parseInt(hex, 16)),
    );
}
