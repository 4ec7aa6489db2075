const NAMED: Record<string, string> = { '\r': '\\r', '\n': '\\n', '\t': '\\t' };

/** Spells out all but printable ASCII, so that no byte from a server can act on a terminal or break XML. */
export function visible(text: string): string {
  return text.replace(/[^ -~]/g, (character) => {
    const code = character.charCodeAt(0);
    const [prefix, width] = code > 0xff ? ['\\u', 4] : ['\\x', 2];
    return NAMED[character] ?? prefix + code.toString(16).padStart(width, '0');
  });
}

/** The start of some bytes, in quotes, for a message. */
export function quote(bytes: string | Buffer): string {
  const start = typeof bytes === 'string' ? bytes.slice(0, 80) : bytes.toString('latin1', 0, 80);
  return `"${visible(start)}"${bytes.length > 80 ? `... (${bytes.length} bytes)` : ''}`;
}
