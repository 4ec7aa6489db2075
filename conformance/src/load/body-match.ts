/**
 * Compares bodies as autocannon hands them over: each read decoded as UTF-8 by itself, so that binary
 * content, and a character that straddles two reads, become U+FFFD. Decoding never loses an ASCII byte,
 * so a body that was damaged in that way is compared by its ASCII bytes.
 */
export function bodyMatcher(expected: string): (body: string) => boolean {
  const ascii = asciiOf(expected);
  return (body) => body === expected || (body.includes('\ufffd') && asciiOf(body) === ascii);
}

function asciiOf(text: string): string {
  return text.replace(/[^\0-\x7f]+/g, '\x80');
}
