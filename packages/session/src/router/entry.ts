import type { Handler, HttpRequest, Middleware, Next } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import type { NextResult } from './chain.ts';
import { type HostTest, hostTest } from './host-pattern.ts';
import { PathExpression } from './path-expression.ts';
import { PathPattern } from './path-pattern.ts';
import type { TrieItem } from './trie.ts';
import type { Match } from './types.ts';

/** The key under which a router offers its `EnterRouter` to the router that holds it. */
export const ENTER: unique symbol = Symbol.for('quayside.router');

/** Routes a request. With `pinned`, it runs only the middleware that matches, and then calls `pinned`. */
export type EnterRouter = (request: HttpRequest, pinned?: Next) => NextResult;

/** A route, middleware, mount or fallback, as it was registered. */
export interface RouteEntry extends TrieItem {
  readonly kind: 'route' | 'middleware' | 'mount' | 'fallback';
  readonly methods: readonly string[] | undefined;
  readonly host: HostTest | undefined;
  readonly when: Match['when'];
  readonly middleware: readonly Middleware[];
  readonly handler: Handler | undefined;
  /** Set when the handler is a router. */
  readonly enter: EnterRouter | undefined;
}

const METHOD = is.rule(
  'a method, such as "GET"',
  (value) => typeof value === 'string' && /^[A-Za-z][\w-]*$/.test(value),
);
const METHODS = is.rule(
  'a list of methods that is not empty',
  (value) => Array.isArray(value) && value.length > 0 && value.every(METHOD.accepts),
);
const PATTERN = is.either(
  is.string,
  is.rule('a regular expression', (value) => value instanceof RegExp),
);
const RULES: Rules<Match> = {
  method: is.either(METHOD, METHODS),
  host: PATTERN,
  path: PATTERN,
  when: is.function,
};

/** Checks and compiles what a caller registers. `chain` ends in the handler, except for middleware. */
export function createEntry(
  kind: RouteEntry['kind'],
  match: Match,
  chain: readonly unknown[],
  order: number,
  strict: boolean,
): RouteEntry {
  checkOptions(`A ${kind}`, match, RULES);
  const { method, host, path, when } = match;
  const owner = path === undefined ? `A ${kind}` : `The ${kind} at ${String(path)}`;
  if (chain.length === 0 || chain.some((step) => typeof step !== 'function')) {
    throw misuse('INVALID_OPTION', `${owner} needs a function for its handler and for each middleware`);
  }
  const middleware = [...chain] as Middleware[];
  if (middleware.some((step) => step.length >= 3)) warnOfNodeCode(owner);
  const handler =
    kind === 'middleware' ? undefined : (middleware.pop() as Handler & { [ENTER]?: EnterRouter });
  if (middleware.some((step) => ENTER in step)) {
    throw misuse('INVALID_OPTION', `${owner} was given a router as middleware. Add a router with mount()`);
  }
  if (kind === 'mount' && path instanceof RegExp) {
    throw misuse('INVALID_OPTION', `${owner} needs a prefix that is a string`);
  }
  return {
    kind,
    order,
    path: path === undefined ? undefined : compilePath(path, kind === 'route' ? 'whole' : 'prefix', strict),
    methods: method === undefined ? undefined : [method].flat().map((each) => each.toUpperCase()),
    host: host === undefined ? undefined : hostTest(host),
    when,
    middleware,
    handler,
    enter: handler?.[ENTER],
  };
}

// Not an error, since a function of ours may have a third parameter that is optional.
function warnOfNodeCode(owner: string): void {
  process.emitWarning(
    `${owner} was given a function of three or more arguments. If it is (req, res, next), as for Connect ` +
      'or Express, wrap it in fromNode() of @quayside/http-core/node',
    { code: 'QUAYSIDE_NODE_MIDDLEWARE' },
  );
}

export function compilePath(
  path: string | RegExp,
  extent: 'whole' | 'prefix',
  strict: boolean,
): PathPattern | PathExpression {
  if (path instanceof RegExp) return new PathExpression(path, strict);
  if (typeof path !== 'string')
    throw misuse('INVALID_OPTION', 'A pattern is a string or a regular expression');
  return new PathPattern(path, extent === 'prefix' ? 'prefix' : strict ? 'strict route' : 'route');
}

/** Whether an entry that the trie found is for this path and host. */
export function matchesPathAndHost({ path, host }: RouteEntry, request: HttpRequest): boolean {
  if (path instanceof PathExpression && !path.matches(request.path)) return false;
  return host === undefined || host(request);
}

// RFC 9110 §9.3.2: whatever answers or guards GET does the same for HEAD.
export function matchesMethod({ methods }: RouteEntry, method: string): boolean {
  return methods === undefined || methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

export function matchesPredicate({ when }: RouteEntry, request: HttpRequest): boolean {
  if (when === undefined) return true;
  const verdict: unknown = when(request);
  if (!(verdict instanceof Promise)) return Boolean(verdict);
  verdict.catch(() => {});
  throw misuse('INVALID_ANSWER', 'A "when" predicate must answer at once. Middleware can wait');
}
