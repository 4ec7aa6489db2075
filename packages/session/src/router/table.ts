import type { HttpRequest, Next } from '@quayside/http-core';
import type { Settled } from './chain.ts';
import { type Entry, compilePath, createEntry } from './entry.ts';
import { Pass } from './pass.ts';
import { type Rewrite, applyRewrites, createRewrite } from './rewrite.ts';
import { Trie } from './trie.ts';
import type { Match } from './types.ts';

interface Index {
  readonly entries: Trie<Entry>;
  readonly rewrites: Trie<Rewrite> | undefined;
}

/** What a router has been given. A change drops the index, and the next request builds another. */
export class Table {
  readonly #strict: boolean;
  #entries: Entry[] = [];
  #rewrites: Rewrite[] = [];
  #fallback: Entry | undefined;
  #registered = 0;
  #index: Index | undefined;

  constructor(strict: boolean) {
    this.#strict = strict;
  }

  add(kind: 'route' | 'middleware' | 'mount', match: Match, chain: readonly unknown[]): void {
    this.#entries.push(createEntry(kind, match, chain, this.#registered++, this.#strict));
    this.#index = undefined;
  }

  addRewrite(from: string | RegExp, to: unknown): void {
    this.#rewrites.push(createRewrite(compilePath(from, 'whole', this.#strict), to, this.#registered++));
    this.#index = undefined;
  }

  setFallback(chain: readonly unknown[]): void {
    this.#fallback = createEntry('fallback', { path: '/' }, chain, Number.MAX_SAFE_INTEGER, this.#strict);
    this.#index = undefined;
  }

  /** Removes what ends in this handler, and this middleware where it is an entry of its own. */
  removeFunction(target: unknown): void {
    this.#entries = this.#entries.filter(({ handler, middleware }) => (handler ?? middleware[0]) !== target);
    if (this.#fallback?.handler === target) this.#fallback = undefined;
    this.#index = undefined;
  }

  /** Removes the routes, mounts and rewrites of a pattern. Its guards stay, as other routes may need them. */
  removePattern(pattern: string | RegExp): void {
    const whole = this.#spellings(pattern);
    const prefix = compilePath(pattern, 'prefix', this.#strict).source;
    this.#entries = this.#entries.filter(({ kind, path }) =>
      kind === 'route' ? !whole.has(path?.source) : kind !== 'mount' || path?.source !== prefix,
    );
    this.#rewrites = this.#rewrites.filter(({ path }) => !whole.has(path.source));
    this.#index = undefined;
  }

  removeMethod(method: string, pattern: string | RegExp): void {
    const whole = this.#spellings(pattern);
    this.#entries = this.#entries.flatMap((entry) => {
      if (entry.kind !== 'route' || !whole.has(entry.path?.source)) return entry;
      const methods = entry.methods?.filter((each) => each !== method.toUpperCase());
      return methods?.length === 0 ? [] : { ...entry, methods };
    });
    this.#index = undefined;
  }

  /** Neither throws nor rejects. */
  dispatch(request: HttpRequest, pinned: Next | undefined): Settled {
    const { entries, rewrites } = (this.#index ??= this.#build());
    try {
      return new Pass(entries, rewrites ? applyRewrites(rewrites, request) : request, pinned).run();
    } catch (error) {
      return request.replyToError(error);
    }
  }

  #spellings(pattern: string | RegExp): Set<string | undefined> {
    const { source } = compilePath(pattern, 'whole', this.#strict);
    if (this.#strict || pattern instanceof RegExp) return new Set([source]);
    return new Set([source, source.endsWith('/') ? source.slice(0, -1) : `${source}/`]);
  }

  #build(): Index {
    return {
      entries: new Trie(this.#entries.concat(this.#fallback ?? []), this.#strict),
      rewrites: this.#rewrites.length === 0 ? undefined : new Trie(this.#rewrites, this.#strict),
    };
  }
}
