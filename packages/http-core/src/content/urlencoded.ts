import { type FormEntry, checkEntryCount, unescapeBytes } from './form-entry.ts';

/** Splits `a=1&b=2`. Unlike `URLSearchParams`, it leaves bytes as bytes, since they may be in any charset. */
export function readUrlEncoded(bytes: Buffer): FormEntry[] {
  // A line break in a value is always escaped, so a bare one at the end came from an editor or `echo`.
  let end = bytes.length;
  while (bytes[end - 1] === 0x0a || bytes[end - 1] === 0x0d) end--;
  const entries: FormEntry[] = [];
  for (const [pair] of bytes.toString('latin1', 0, end).matchAll(/[^&]+/g)) {
    checkEntryCount(entries.length + 1);
    const equals = pair.includes('=') ? pair.indexOf('=') : pair.length;
    entries.push({ name: unescape(pair.slice(0, equals)), content: unescape(pair.slice(equals + 1)) });
  }
  return entries;
}

function unescape(component: string): Buffer {
  return unescapeBytes(component.replaceAll('+', ' '), '%');
}
