import type { HttpError } from '@quayside/http-core';
import { Composer, Lexer, LineCounter, Parser, Scalar, isAlias, isScalar, isSeq } from 'yaml';
import type { Alias, CST, ParsedNode, YAMLMap } from 'yaml';
import { type FaultCode, faultAt } from '../codes.ts';
import { type Members, isMembers, setMember } from '../members.ts';

/** How much all the aliases of a body may add to it, in characters, with each value counted as `VALUE_WEIGHT`. */
const MAX_EXPANSION = 1024 * 1024;
const VALUE_WEIGHT = 16;

type Fail = (code: FaultCode, reason: string, offset: number) => HttpError;

/** Reads one YAML document as the data that JSON could hold. */
export function readYaml(source: string, maxDepth: number): unknown {
  const lines = new LineCounter();
  const fail: Fail = (code, reason, offset) => {
    const { line, col } = lines.linePos(offset);
    return faultAt(code, reason, { line, column: col });
  };
  // The library's check for repeated keys takes quadratic time, so `Reader` makes its own.
  const composer = new Composer({ schema: 'core', resolveKnownTags: false, uniqueKeys: false });
  const documents = [...composer.compose(tokenize(source, lines, maxDepth, fail), true, source.length)];
  const [error] = documents.flatMap(({ errors }) => errors);
  if (error?.code === 'RESOURCE_EXHAUSTION')
    throw fail('NESTING_TOO_DEEP', 'The YAML is too deep', error.pos[0]);
  if (error !== undefined) throw fail('INVALID_YAML', `The body is not YAML: ${error.message}`, error.pos[0]);
  const [first, second] = documents.filter(
    ({ contents }) => contents && contents.range[0] < contents.range[1],
  );
  if (second !== undefined)
    throw fail('INVALID_YAML', 'The body has a second YAML document', second.range[0]);
  return new Reader(maxDepth, fail).read(first?.contents ?? null, 0);
}

/** The composer recurses, so what is far too deep is stopped before it gets there. */
function* tokenize(source: string, lines: LineCounter, maxDepth: number, fail: Fail): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(source)) {
    yield* parser.next(lexeme);
    // Besides the open collections, the stack holds the document and perhaps a scalar.
    if (parser.stack.length > maxDepth + 2) throw tooDeep(fail, maxDepth, parser.offset);
  }
  yield* parser.end();
}

function tooDeep(fail: Fail, maxDepth: number, offset: number): HttpError {
  return fail('NESTING_TOO_DEEP', `The body is nested deeper than ${maxDepth} levels`, offset);
}

/** Turns nodes into values. Each alias becomes a copy, so a handler never meets a shared or circular one. */
class Reader {
  readonly #maxDepth: number;
  readonly #fail: Fail;
  readonly #anchors = new Map<string, unknown>();
  #expansion = 0;

  constructor(maxDepth: number, fail: Fail) {
    this.#maxDepth = maxDepth;
    this.#fail = fail;
  }

  read(node: ParsedNode | null, depth: number): unknown {
    if (node === null) return null;
    if (isAlias(node)) return this.#expand(node, depth);
    if (!isScalar(node) && depth >= this.#maxDepth) throw tooDeep(this.#fail, this.#maxDepth, node.range[0]);
    const value = isScalar(node)
      ? node.value
      : isSeq(node)
        ? node.items.map((item) => this.read(item, depth + 1))
        : this.#readMap(node, depth + 1);
    if (node.anchor !== undefined) this.#anchors.set(node.anchor, value);
    return value;
  }

  #readMap(map: YAMLMap.Parsed, depth: number): Members {
    const members: Members = {};
    const merged: unknown[] = [];
    for (const { key, value } of map.items) {
      const name = this.#readKey(key, depth);
      if (name === '<<' && isScalar(key) && key.type === Scalar.PLAIN)
        merged.push(this.read(value, depth - 1));
      else if (!Object.hasOwn(members, name)) setMember(members, name, this.read(value, depth));
      else throw this.#fail('INVALID_YAML', 'The body has the same key twice', key.range[0]);
    }
    for (const base of merged.flat()) {
      if (!isMembers(base)) throw this.#fail('INVALID_YAML', '"<<" can merge only maps', map.range[0]);
      for (const [name, value] of Object.entries(base)) {
        if (!Object.hasOwn(members, name)) setMember(members, name, value);
      }
    }
    return members;
  }

  #readKey(key: ParsedNode, depth: number): string {
    const value = this.read(key, depth);
    // A key is kept as it was spelt, so `007` is not `7`.
    if (isScalar(key)) return key.source;
    if (typeof value === 'string' || typeof value === 'number') return String(value);
    throw this.#fail('INVALID_YAML', 'A key in the body is not a scalar', key.range[0]);
  }

  #expand({ source, range: [offset] }: Alias.Parsed, depth: number): unknown {
    if (this.#anchors.has(source)) return this.#copy(this.#anchors.get(source), depth, offset);
    throw this.#fail('INVALID_YAML', 'An alias names no anchor that ends before it', offset);
  }

  #copy(value: unknown, depth: number, offset: number): unknown {
    this.#expansion += VALUE_WEIGHT + (typeof value === 'string' ? value.length : 0);
    if (this.#expansion > MAX_EXPANSION) {
      throw this.#fail('TOO_MANY_ALIASES', 'The aliases in the body stand for too much data', offset);
    }
    if (typeof value !== 'object' || value === null) return value;
    if (depth >= this.#maxDepth) throw tooDeep(this.#fail, this.#maxDepth, offset);
    const copy = (inner: unknown): unknown => this.#copy(inner, depth + 1, offset);
    if (Array.isArray(value)) return value.map(copy);
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [copy(key), copy(inner)]));
  }
}
