/** Percent-encodes every byte of the text's UTF-8. Unlike `encodeURIComponent`, it accepts a lone surrogate. */
export function percentEncode(text: string): string {
  return Buffer.from(text).toString('hex').toUpperCase().replace(/../g, '%$&');
}
