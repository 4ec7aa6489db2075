import type { HttpRequest, Next } from '@quayside/http-core';
import type { NextResult } from './chain.ts';
import { type RouteEntry, compilePath, createEntry } from './entry.ts';
import { RouteDispatch } from './dispatch.ts';
import { type Rewrite, applyRewrites, createRewrite } from './rewrite.ts';
import { PathTrie } from './trie.ts';
import type { Match } from './types.ts';

interface RouteIndex {
  readonly entries: PathTrie<RouteEntry>;
  readonly rewrites: PathTrie<Rewrite> | undefined;
}

/** The entries and rewrites of a router. A change drops the index, and the next request builds another. */
export class RouteTable {
  readonly #strict: boolean;
  #entries: RouteEntry[] = [];
  #rewrites: Rewrite[] = [];
  #fallback: RouteEntry | undefined;
  #registered = 0;
  #index: RouteIndex | undefined;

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

  /** Removes the entries that have this function as their handler, or that `use()` added with it. */
  removeFunction(target: unknown): void {
    this.#entries = this.#entries.filter(({ handler, middleware }) => (handler ?? middleware[0]) !== target);
    if (this.#fallback?.handler === target) this.#fallback = undefined;
    this.#index = undefined;
  }

  /** Removes the routes, mounts and rewrites of a pattern. Its guards stay, as other routes may need them. */
  removePattern(pattern: string | RegExp): void {
    const whole = this.#equivalentSources(pattern);
    const prefix = compilePath(pattern, 'prefix', this.#strict).source;
    this.#entries = this.#entries.filter(({ kind, path }) =>
      kind === 'route' ? !whole.has(path?.source) : kind !== 'mount' || path?.source !== prefix,
    );
    this.#rewrites = this.#rewrites.filter(({ path }) => !whole.has(path.source));
    this.#index = undefined;
  }

  removeMethod(method: string, pattern: string | RegExp): void {
    const whole = this.#equivalentSources(pattern);
    this.#entries = this.#entries.flatMap((entry) => {
      if (entry.kind !== 'route' || !whole.has(entry.path?.source)) return entry;
      const methods = entry.methods?.filter((each) => each !== method.toUpperCase());
      return methods?.length === 0 ? [] : { ...entry, methods };
    });
    this.#index = undefined;
  }

  /** Neither throws nor rejects. */
  dispatch(request: HttpRequest, pinned: Next | undefined): NextResult {
    const { entries, rewrites } = (this.#index ??= this.#build());
    try {
      return new RouteDispatch(entries, rewrites ? applyRewrites(rewrites, request) : request, pinned).run();
    } catch (error) {
      return request.replyToError(error);
    }
  }

  #equivalentSources(pattern: string | RegExp): Set<string | undefined> {
    const { source } = compilePath(pattern, 'whole', this.#strict);
    if (this.#strict || pattern instanceof RegExp) return new Set([source]);
    return new Set([source, source.endsWith('/') ? source.slice(0, -1) : `${source}/`]);
  }

  #build(): RouteIndex {
    return {
      entries: new PathTrie(this.#entries.concat(this.#fallback ?? []), this.#strict),
      rewrites: this.#rewrites.length === 0 ? undefined : new PathTrie(this.#rewrites, this.#strict),
    };
  }
}
