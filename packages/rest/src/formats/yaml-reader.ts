import type { HttpError } from '@quayside/http-core';
import { CORE_SCHEMA, EVENT_ID, NOT_RESOLVED, SCALAR_STYLE, getScalarValue } from 'js-yaml';
import type { AliasEvent, Event, ScalarEvent, ScalarTagDefinition } from 'js-yaml';
import type { FaultCode } from '../codes.ts';
import { type Members, isMembers, setMember } from '../members.ts';
import { type ParsedYaml, faultAtOffset, parseYaml, tooDeep } from './yaml-events.ts';

/** How much all the aliases of a body may add to it, in characters, with each value counted as `VALUE_WEIGHT`. */
const MAX_EXPANSION = 1024 * 1024;
const VALUE_WEIGHT = 16;

const RESOLVERS = CORE_SCHEMA.tags.filter(
  (tag): tag is ScalarTagDefinition => tag.nodeKind === 'scalar' && tag.implicit,
);

/** Reads one YAML document as the data that JSON could hold. */
export function readYaml(source: string, maxDepth: number): unknown {
  return new YamlReader(parseYaml(source, maxDepth), maxDepth).readBody();
}

/** Turns events into values. Each alias becomes a copy, so a handler never meets a shared or circular one. */
class YamlReader {
  readonly #source: string;
  readonly #maxDepth: number;
  readonly #events: readonly Event[];
  readonly #anchors = new Map<string, unknown>();
  #index = 0;
  /** Where the latest node begins. */
  #offset = 0;
  #expansion = 0;

  constructor({ source, events }: ParsedYaml, maxDepth: number) {
    this.#source = source;
    this.#maxDepth = maxDepth;
    this.#events = events;
  }

  /** Documents that are empty are passed over: a file may well end in `---`. */
  readBody(): unknown {
    let body: unknown;
    while (this.#events[this.#index++] !== undefined) {
      while (!this.#takeEnd()) {
        const top = this.#events[this.#index];
        const value = this.#read(0);
        if (value === null) continue;
        if (top !== undefined && 'start' in top) this.#offset = top.start;
        if (body !== undefined) throw this.#fail('INVALID_YAML', 'The body has a second YAML document');
        body = value;
      }
    }
    return body ?? null;
  }

  #takeEnd(): boolean {
    if (this.#events[this.#index]?.type !== EVENT_ID.POP) return false;
    this.#index++;
    return true;
  }

  #read(depth: number): unknown {
    const event = this.#events[this.#index++];
    if (event === undefined || !('anchorStart' in event)) throw new Error('YAML events are out of order');
    if (event.type === EVENT_ID.ALIAS) return this.#expand(event, depth);
    let value: unknown;
    if (event.type === EVENT_ID.SCALAR) value = this.#readScalar(event);
    else {
      this.#offset = event.start;
      if (depth >= this.#maxDepth) throw this.#tooDeep();
      value = event.type === EVENT_ID.SEQUENCE ? this.#readList(depth + 1) : this.#readMap(depth + 1);
    }
    if (event.anchorStart !== -1)
      this.#anchors.set(this.#source.slice(event.anchorStart, event.anchorEnd), value);
    return value;
  }

  /** Only the tags of the core schema mean anything. With any other, a scalar is its text. */
  #readScalar(event: ScalarEvent): unknown {
    if (event.valueStart !== -1) this.#offset = event.valueStart;
    const text = getScalarValue(this.#source, event);
    const isTagged = event.tagStart !== -1;
    if (!isTagged && event.style !== SCALAR_STYLE.PLAIN) return text;
    const name =
      isTagged && this.#source.slice(event.tagStart, event.tagEnd).replace('!!', 'tag:yaml.org,2002:');
    for (const { tagName, resolve } of RESOLVERS) {
      const value = !isTagged || name === tagName ? resolve(text, isTagged, tagName) : NOT_RESOLVED;
      if (value !== NOT_RESOLVED) return value;
    }
    return text;
  }

  #readList(depth: number): unknown[] {
    const list = [];
    while (!this.#takeEnd()) list.push(this.#read(depth));
    return list;
  }

  #readMap(depth: number): Members {
    const members: Members = {};
    const merged: unknown[] = [];
    while (!this.#takeEnd()) {
      const key = this.#events[this.#index];
      const scalar = key?.type === EVENT_ID.SCALAR ? key : undefined;
      const name = this.#readKey(scalar, depth);
      if (name === '<<' && scalar?.style === SCALAR_STYLE.PLAIN) merged.push(this.#read(depth - 1));
      else if (!Object.hasOwn(members, name)) setMember(members, name, this.#read(depth));
      else throw this.#fail('INVALID_YAML', 'The body has the same key twice');
    }
    for (const base of merged.flat()) {
      if (!isMembers(base)) throw this.#fail('INVALID_YAML', '"<<" can merge only maps');
      for (const [name, value] of Object.entries(base)) {
        if (!Object.hasOwn(members, name)) setMember(members, name, value);
      }
    }
    return members;
  }

  #readKey(scalar: ScalarEvent | undefined, depth: number): string {
    const value = this.#read(depth);
    if (typeof value === 'string') return value;
    // A key is kept as it was spelt, so `007` is not `7`.
    if (scalar !== undefined) return getScalarValue(this.#source, scalar);
    if (typeof value === 'number') return String(value);
    throw this.#fail('INVALID_YAML', 'A key in the body is not a scalar');
  }

  #expand({ anchorStart, anchorEnd }: AliasEvent, depth: number): unknown {
    this.#offset = anchorStart;
    const name = this.#source.slice(anchorStart, anchorEnd);
    if (this.#anchors.has(name)) return this.#copy(this.#anchors.get(name), depth);
    throw this.#fail('INVALID_YAML', 'An alias names no anchor that ends before it');
  }

  #copy(value: unknown, depth: number): unknown {
    this.#expansion += VALUE_WEIGHT + (typeof value === 'string' ? value.length : 0);
    if (this.#expansion > MAX_EXPANSION) {
      throw this.#fail('TOO_MANY_ALIASES', 'The aliases in the body stand for too much data');
    }
    if (typeof value !== 'object' || value === null) return value;
    if (depth >= this.#maxDepth) throw this.#tooDeep();
    const copy = (inner: unknown): unknown => this.#copy(inner, depth + 1);
    if (Array.isArray(value)) return value.map(copy);
    return Object.fromEntries(Object.entries(value).map(([key, inner]) => [copy(key), copy(inner)]));
  }

  #tooDeep(): HttpError {
    return tooDeep(this.#maxDepth, this.#source, this.#offset);
  }

  #fail(code: FaultCode, reason: string): HttpError {
    return faultAtOffset(code, reason, this.#source, this.#offset);
  }
}
