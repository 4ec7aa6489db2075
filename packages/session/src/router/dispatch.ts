import type { Handler, HttpRequest, Next, Params, Reply } from '@quayside/http-core';
import { type NextResult, runChain } from './chain.ts';
import { type RouteEntry, matchesPathAndHost, matchesPredicate, matchesMethod } from './entry.ts';
import { PathPattern } from './path-pattern.ts';
import { AllowedMethods } from './allowed-methods.ts';
import { type PathTrie, positionAfter } from './trie.ts';

/**
 * Tries the entries that match one request's path, in order, until one answers.
 *
 * It holds the trie that it began with, so changes to the router do not reach it. Each call of a
 * middleware's `next` continues in a new dispatch, so `next` can be called more than once.
 */
export class RouteDispatch {
  readonly #trie: PathTrie<RouteEntry>;
  readonly #request: HttpRequest;
  readonly #pinned: Next | undefined;
  readonly #entries: readonly RouteEntry[];
  /** The route to go back to when an entry declines: that of the mount that led here, or `''`. */
  readonly #outerRoute: string;
  /** The params of the mounts that led here, and their patterns, joined. */
  #params: Params;
  #prefix: string;
  #position = 0;
  #allowedMethods = AllowedMethods.NONE;

  constructor(
    trie: PathTrie<RouteEntry>,
    request: HttpRequest,
    pinned: Next | undefined,
    entries = trie.find(request.path),
  ) {
    this.#trie = trie;
    this.#request = request;
    this.#pinned = pinned;
    this.#entries = entries;
    this.#params = request.params;
    this.#outerRoute = request.route ?? '';
    this.#prefix = request.base === '' ? '' : (request.baseRoute ?? (request.route || request.base));
  }

  /** Neither throws nor rejects, and gives a promise only when a handler or middleware did. */
  run(): NextResult {
    const request = this.#request;
    try {
      while (this.#position < this.#entries.length) {
        const entry = this.#entries[this.#position++] as RouteEntry;
        if (!this.#matches(entry)) continue;
        if (entry.handler === undefined || this.#pinned !== undefined) return this.#runMiddleware(entry);
        const answer = runChain(
          entry.middleware,
          this.#requestFor(entry),
          (entry.enter ?? entry.handler) as Handler,
        );
        if (answer instanceof Promise) return this.#resumeLater(entry, answer);
        if (this.#isFinal(entry, answer)) return answer;
      }
      return this.#pinned === undefined
        ? this.#allowedMethods.toReply(request.method)
        : this.#pinned(request);
    } catch (error) {
      return request.replyToError(error);
    }
  }

  #matches(entry: RouteEntry): boolean {
    const request = this.#request;
    if (entry.kind === 'fallback') return !this.#allowedMethods.hasReply;
    if (!matchesPathAndHost(entry, request)) return false;
    if (!matchesMethod(entry, request.method)) {
      if (entry.kind === 'route' && entry.path !== undefined && this.#pinned === undefined) {
        this.#allowedMethods = this.#allowedMethods.withMethods(entry.methods ?? []);
      }
      return false;
    }
    if (matchesPredicate(entry, request)) return true;
    if (entry.path !== undefined) this.#noteDeclined(entry);
    return false;
  }

  #noteDeclined(entry: RouteEntry): void {
    if (entry.kind === 'route' && entry.methods !== undefined) this.#allowedMethods = AllowedMethods.DECLINED;
  }

  /** Whether this answer ends the dispatch. A miss or a provisional reply is recorded for the automatic 405. */
  #isFinal(entry: RouteEntry, answer: Reply | undefined): boolean {
    if (answer === undefined) this.#noteDeclined(entry);
    else if (!answer.provisional || entry.kind === 'fallback') return true;
    else this.#allowedMethods = this.#allowedMethods.withReply(answer);
    this.#request.with({ route: this.#outerRoute });
    return false;
  }

  #resume(entry: RouteEntry, answer: Reply | undefined): NextResult {
    return this.#isFinal(entry, answer) ? answer : this.run();
  }

  #resumeLater(entry: RouteEntry, answer: Promise<Reply | undefined>): NextResult {
    return answer.then((settled) => this.#resume(entry, settled));
  }

  /** The request as this entry sees it. A route or mount gives its pattern to all other views too. */
  #requestFor({ kind, path: pattern }: RouteEntry): HttpRequest {
    const request = this.#request;
    const { path } = request;
    let params = this.#params;
    if (pattern !== undefined && pattern.names.length > 0) pattern.capture(path, (params = { ...params }));
    if (pattern === undefined || kind === 'middleware' || kind === 'fallback') {
      return params === request.params ? request : request.with({ params });
    }
    const { source } = pattern;
    const route = source === '/' || source === '' ? this.#prefix || '/' : this.#prefix + source;
    const prefixLength = kind === 'mount' && pattern instanceof PathPattern ? pattern.prefixLength(path) : 0;
    if (prefixLength === 0) return request.with({ route, params });
    return request.with({
      route,
      params,
      base: request.base + path.slice(0, prefixLength),
      path: path.slice(prefixLength),
    });
  }

  /** Runs an entry's middleware around the later entries. On a pinned connection, no entry runs its handler. */
  #runMiddleware(entry: RouteEntry): NextResult {
    const view = this.#requestFor(entry);
    let continued = false;
    const next: Next = (passed) => {
      continued = true;
      return this.#remainder(entry, view, passed).run();
    };
    const { enter } = entry;
    const answer = runChain(entry.middleware, view, enter ? (passed) => enter(passed, next) : next);
    if (continued) return answer;
    // Middleware that never calls `next` has answered as a handler does, and may decline as one.
    if (!(answer instanceof Promise)) return this.#resume(entry, answer);
    return answer.then((settled) => (continued ? settled : this.#resume(entry, settled)));
  }

  /** A dispatch of the entries after `entry`, which was given the request `view` and called `next(passed)`. */
  #remainder(entry: RouteEntry, view: HttpRequest, passed: HttpRequest): RouteDispatch {
    const before = this.#request;
    const request = entry.kind === 'middleware' ? passed : restoreLocation(passed, before);
    const samePath = request.path === before.path;
    const rest = new RouteDispatch(this.#trie, request, this.#pinned, samePath ? this.#entries : undefined);
    rest.#position = samePath ? this.#position : positionAfter(rest.#entries, entry.order);
    rest.#prefix = this.#prefix;
    if (request.params === view.params || entry.kind !== 'middleware') rest.#params = this.#params;
    if (samePath && request.method === before.method && request.host === before.host) {
      rest.#allowedMethods = this.#allowedMethods;
    }
    return rest;
  }
}

/** Keeps what middleware has changed in a request, but takes the base, path and params from `original`. */
export function restoreLocation(request: HttpRequest, original: HttpRequest): HttpRequest {
  const { base, baseRoute, path, params } = original;
  // `with` would put a slash before the paths `*` and `''`.
  return request.with({ base, baseRoute, path: path === request.path ? undefined : path, params });
}
