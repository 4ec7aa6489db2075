import { asData, spell } from './json-writer.ts';

const NIL = ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:nil="true"';
const LIST = ' xmlns:q="urn:quayside" q:list="true"';
const EMPTY_OBJECT = ' xmlns:q="urn:quayside" q:object="true"';

// XML 1.0 §2.2 has no spelling for these, not even as a reference.
const NOT_A_CHARACTER = /[\0-\x08\v\f\x0e-\x1f\ufffe\uffff\p{Surrogate}]/u;
// Letters beyond Latin-1 that every edition of XML 1.0 allows would need a long table, so they are escaped.
const NOT_IN_NAME = /^[\d.-]|_(?=x)|[^\w.\-À-ÖØ-öø-ÿ]/g;
const REFERENCES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '\r': '&#13;',
};

export function fitsXml(value: unknown): boolean {
  if (value instanceof Uint8Array) return false;
  let fits = true;
  JSON.stringify(value, (_key, sent: unknown) => {
    if (sent instanceof Blob) fits = false;
    const member = fits ? spell(sent) : undefined;
    if (typeof member === 'string' && NOT_A_CHARACTER.test(member)) fits = false;
    return member;
  });
  return fits;
}

/** Members become elements, and a list repeats its element, as OpenAPI describes by default. */
export function writeXml(value: unknown): string {
  return `<?xml version="1.0" encoding="UTF-8"?>\n${element('response', asData(value))}\n`;
}

function element(name: string, value: unknown): string {
  if (value === null) return `<${name}${NIL}/>`;
  if (Array.isArray(value)) {
    return `<${name}${LIST}>${value.map((item) => element('item', item)).join('')}</${name}>`;
  }
  if (typeof value !== 'object') {
    return `<${name}>${String(value as string).replace(/[&<>\r]/g, (found) => REFERENCES[found] ?? '')}</${name}>`;
  }
  const members = Object.entries(value).map(([key, inner]) => member(toName(key), inner));
  return members.length === 0 ? `<${name}${EMPTY_OBJECT}/>` : `<${name}>${members.join('')}</${name}>`;
}

function member(name: string, value: unknown): string {
  // Repeating cannot show an empty list, nor tell `[null]` from null, `[[1]]` from `[1]` or `['']` from `[]`.
  const repeats =
    Array.isArray(value) &&
    !(value.length < 2 && value.every((item) => typeof item === 'string' && item.trim() === '')) &&
    !value.some((item) => item === null || Array.isArray(item));
  return repeats ? value.map((item) => element(name, item)).join('') : element(name, value);
}

/** Spells what a name cannot hold as `_x0020_`, in the way of SQL/XML and .NET. */
function toName(key: string): string {
  if (key === '') return '_x_';
  return key.replace(
    NOT_IN_NAME,
    (found) => `_x${found.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}_`,
  );
}
