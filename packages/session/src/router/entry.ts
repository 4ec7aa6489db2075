import type { Handler, HttpRequest, Middleware, Next } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import type { Settled } from './chain.ts';
import { type HostTest, hostTest } from './host-pattern.ts';
import { PathExpression } from './path-expression.ts';
import { PathPattern } from './path-pattern.ts';
import type { Placed } from './trie.ts';
import type { Match } from './types.ts';

/** The key under which a router offers its `Enter` to the router that holds it. */
export const ENTER: unique symbol = Symbol.for('quayside.router');

/** Routes a request. With `pinned`, it runs middleware alone, and then that. */
export type Enter = (request: HttpRequest, pinned?: Next) => Settled;

/** One registration. */
export interface Entry extends Placed {
  readonly kind: 'route' | 'middleware' | 'mount' | 'fallback';
  readonly methods: readonly string[] | undefined;
  readonly host: HostTest | undefined;
  readonly when: Match['when'];
  readonly middleware: readonly Middleware[];
  readonly handler: Handler | undefined;
  /** Set when the handler is a router. */
  readonly enter: Enter | undefined;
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
  kind: Entry['kind'],
  match: Match,
  chain: readonly unknown[],
  order: number,
  strict: boolean,
): Entry {
  checkOptions(`A ${kind}`, match, RULES);
  const { method, host, path, when } = match;
  const owner = path === undefined ? `A ${kind}` : `The ${kind} at ${String(path)}`;
  if (chain.length === 0 || chain.some((step) => typeof step !== 'function')) {
    throw misuse('INVALID_OPTION', `${owner} needs a function for its handler and for each middleware`);
  }
  const middleware = [...chain] as Middleware[];
  const handler = kind === 'middleware' ? undefined : (middleware.pop() as Handler & { [ENTER]?: Enter });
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
export function isAddressed({ path, host }: Entry, request: HttpRequest): boolean {
  if (path instanceof PathExpression && !path.matches(request.path)) return false;
  return host === undefined || host(request);
}

// RFC 9110 §9.3.2: whatever answers or guards GET does the same for HEAD.
export function takesMethod({ methods }: Entry, method: string): boolean {
  return methods === undefined || methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
}

export function meetsPredicate({ when }: Entry, request: HttpRequest): boolean {
  if (when === undefined) return true;
  const verdict: unknown = when(request);
  if (!(verdict instanceof Promise)) return Boolean(verdict);
  verdict.catch(() => {});
  throw misuse('INVALID_ANSWER', 'A "when" predicate must answer at once. Middleware can wait');
}
