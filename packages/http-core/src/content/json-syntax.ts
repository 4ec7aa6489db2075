// JSON.parse gives a position for only some errors, in words that differ between versions of Node.
// This walk of the grammar (RFC 8259) runs only on a text that it has refused.

const SPACE = /[ \t\n\r]*/y;
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
const PLAIN_CHARACTERS = /[^"\\\0-\x1f]*/y;
const ESCAPE = /\\(?:["\\/bfnrt]|u[0-9a-fA-F]{4})/y;

/** Says what was expected and where, such as `expected ":" but found "1" at line 1, column 6`. */
export function describeSyntaxError(text: string): string {
  if (text.trim() === '') return 'it is empty';
  const scanner = new JsonScanner(text);
  const expected = scanner.findError();
  const point = text.codePointAt(scanner.position);
  const found = point === undefined ? 'the end' : describeCharacter(point);
  return `expected ${expected} but found ${found} at ${lineAndColumn(text, scanner.position)}`;
}

function describeCharacter(point: number): string {
  if (point > 0x20 && point < 0x7f) return point === 0x22 ? 'a quote' : `"${String.fromCodePoint(point)}"`;
  return `U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
}

function lineAndColumn(text: string, position: number): string {
  let line = 1;
  let start = 0;
  for (let at = text.indexOf('\n'); at !== -1 && at < position; at = text.indexOf('\n', start)) {
    line++;
    start = at + 1;
  }
  return `line ${line}, column ${position - start + 1}`;
}

/** Each step gives what it expected and did not find, or `undefined` when all is well. */
class JsonScanner {
  position = 0;
  readonly #text: string;
  readonly #closers: string[] = [];

  constructor(text: string) {
    this.#text = text;
  }

  findError(): string {
    for (;;) {
      const depth = this.#closers.length;
      const expected = this.#member() ?? (this.#closers.length > depth ? undefined : this.#separator());
      if (expected !== undefined) return expected;
    }
  }

  /** A value, after its name when in an object. An array or object that has members is only opened. */
  #member(): string | undefined {
    if (this.#closers.at(-1) === '}') {
      const expected = this.#take('"') ? this.#restOfString() : 'a name in double quotes';
      if (expected !== undefined) return expected;
      if (!this.#take(':')) return '":"';
    }
    if (this.#take('"')) return this.#restOfString();
    const closer = this.#take('{') ? '}' : this.#take('[') ? ']' : undefined;
    if (closer === undefined) return this.#match(SCALAR) ? undefined : 'a value';
    if (!this.#take(closer)) this.#closers.push(closer);
    return undefined;
  }

  #separator(): string | undefined {
    for (let closer = this.#closers.at(-1); closer !== undefined; closer = this.#closers.at(-1)) {
      if (this.#take(',')) return undefined;
      if (!this.#take(closer)) return `"," or "${closer}"`;
      this.#closers.pop();
    }
    this.#match(SPACE);
    return 'the end';
  }

  #restOfString(): string | undefined {
    do this.#match(PLAIN_CHARACTERS);
    while (this.#match(ESCAPE));
    const next = this.#text[this.position];
    if (next !== '"') return next === '\\' ? 'a valid escape' : 'a closing quote';
    this.position++;
    return undefined;
  }

  #take(character: string): boolean {
    if (this.#text.charCodeAt(this.position) <= 0x20) this.#match(SPACE);
    if (this.#text[this.position] !== character) return false;
    this.position++;
    return true;
  }

  #match(pattern: RegExp): boolean {
    pattern.lastIndex = this.position;
    if (!pattern.test(this.#text)) return false;
    this.position = pattern.lastIndex;
    return true;
  }
}
