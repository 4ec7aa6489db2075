import type { Handler, HttpRequest, Next, Params, Reply } from '@quayside/http-core';
import { type Settled, runChain } from './chain.ts';
import { type Entry, isAddressed, meetsPredicate, takesMethod } from './entry.ts';
import { PathPattern } from './path-pattern.ts';
import { Refusals } from './refusals.ts';
import { type Trie, positionAfter } from './trie.ts';

/**
 * One request's way through the entries that match its path, in order.
 *
 * It holds the trie that it began with, so changes to the router do not reach it. Each call of a
 * middleware's `next` goes on in a pass of its own, so `next` can be called more than once.
 */
export class Pass {
  readonly #trie: Trie<Entry>;
  readonly #request: HttpRequest;
  readonly #pinned: Next | undefined;
  readonly #entries: readonly Entry[];
  /** The params of the mounts that led here, and their patterns, joined. */
  #params: Params;
  #prefix: string;
  #position = 0;
  #refusals = Refusals.NONE;

  constructor(
    trie: Trie<Entry>,
    request: HttpRequest,
    pinned: Next | undefined,
    entries = trie.find(request.path),
  ) {
    this.#trie = trie;
    this.#request = request;
    this.#pinned = pinned;
    this.#entries = entries;
    this.#params = request.params;
    this.#prefix = request.base === '' ? '' : (request.route ?? request.base);
  }

  /** Neither throws nor rejects, and gives a promise only when a handler or middleware did. */
  run(): Settled {
    const request = this.#request;
    try {
      while (this.#position < this.#entries.length) {
        const entry = this.#entries[this.#position++] as Entry;
        if (!this.#admits(entry)) continue;
        if (entry.handler === undefined || this.#pinned !== undefined) return this.#surround(entry);
        const answer = runChain(
          entry.middleware,
          this.#view(entry),
          (entry.enter ?? entry.handler) as Handler,
        );
        if (answer instanceof Promise) return this.#resumeLater(entry, answer);
        if (this.#isFinal(entry, answer)) return answer;
      }
      return this.#pinned === undefined ? this.#refusals.toReply(request.method) : this.#pinned(request);
    } catch (error) {
      return request.replyToError(error);
    }
  }

  #admits(entry: Entry): boolean {
    const request = this.#request;
    if (entry.kind === 'fallback') return !this.#refusals.stand;
    if (!isAddressed(entry, request)) return false;
    if (!takesMethod(entry, request.method)) {
      if (entry.kind === 'route' && entry.path !== undefined && this.#pinned === undefined) {
        this.#refusals = this.#refusals.withMethods(entry.methods ?? []);
      }
      return false;
    }
    if (meetsPredicate(entry, request)) return true;
    if (entry.path !== undefined) this.#declined(entry);
    return false;
  }

  #declined(entry: Entry): void {
    if (entry.kind === 'route' && entry.methods !== undefined) this.#refusals = Refusals.VOID;
  }

  /** Whether this answer ends the pass. One that does not is taken into account. */
  #isFinal(entry: Entry, answer: Reply | undefined): boolean {
    if (answer === undefined) this.#declined(entry);
    else if (!answer.provisional || entry.kind === 'fallback') return true;
    else this.#refusals = this.#refusals.withReply(answer);
    return false;
  }

  #resume(entry: Entry, answer: Reply | undefined): Settled {
    return this.#isFinal(entry, answer) ? answer : this.run();
  }

  #resumeLater(entry: Entry, answer: Promise<Reply | undefined>): Settled {
    return answer.then((settled) => this.#resume(entry, settled));
  }

  /** The request as this entry sees it. */
  #view({ kind, path: pattern }: Entry): HttpRequest {
    const request = this.#request;
    const { path } = request;
    let params = this.#params;
    if (pattern !== undefined && pattern.names.length > 0) pattern.capture(path, (params = { ...params }));
    if (pattern === undefined || kind === 'middleware' || kind === 'fallback') {
      return params === request.params ? request : request.with({ params });
    }
    const { source } = pattern;
    const route = source === '/' || source === '' ? this.#prefix || '/' : this.#prefix + source;
    const extent = kind === 'mount' && pattern instanceof PathPattern ? pattern.extent(path) : 0;
    if (extent === 0) return request.with({ route, params });
    return request.with({
      route,
      params,
      base: request.base + path.slice(0, extent),
      path: path.slice(extent),
    });
  }

  /** Runs an entry's middleware around the rest of the pass. On a pinned connection, every entry is run so. */
  #surround(entry: Entry): Settled {
    const view = this.#view(entry);
    let continued = false;
    const onward: Next = (passed) => {
      continued = true;
      return this.#after(entry, view, passed).run();
    };
    const { enter } = entry;
    const answer = runChain(entry.middleware, view, enter ? (passed) => enter(passed, onward) : onward);
    if (continued) return answer;
    // Middleware that never calls `next` has answered as a handler does, and may decline as one.
    if (!(answer instanceof Promise)) return this.#resume(entry, answer);
    return answer.then((settled) => (continued ? settled : this.#resume(entry, settled)));
  }

  /** The rest of this pass, for the request that an entry, having seen `view`, has passed on. */
  #after(entry: Entry, view: HttpRequest, passed: HttpRequest): Pass {
    const before = this.#request;
    const request = entry.kind === 'middleware' ? passed : relocate(passed, before);
    const samePath = request.path === before.path;
    const rest = new Pass(this.#trie, request, this.#pinned, samePath ? this.#entries : undefined);
    rest.#position = samePath ? this.#position : positionAfter(rest.#entries, entry.order);
    rest.#prefix = this.#prefix;
    if (request.params === view.params || entry.kind !== 'middleware') rest.#params = this.#params;
    if (samePath && request.method === before.method && request.host === before.host) {
      rest.#refusals = this.#refusals;
    }
    return rest;
  }
}

/** Keeps what middleware has changed in a request, but puts it back where `place` is. */
export function relocate(request: HttpRequest, place: HttpRequest): HttpRequest {
  const { base, path, route, params } = place;
  // `with` would put a slash before the paths `*` and `''`.
  return request.with({ base, path: path === request.path ? undefined : path, route, params });
}
