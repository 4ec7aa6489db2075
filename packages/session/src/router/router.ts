import { type Handler, type HttpRequest, type Middleware, type Next, invoke } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { checkOptions, is } from '@quayside/http-core/options';
import { claimPin } from '../pin.ts';
import { ENTER, type EnterRouter } from './entry.ts';
import { restoreLocation } from './dispatch.ts';
import { RouteTable } from './table.ts';
import type { Match, Router, RouterOptions } from './types.ts';

/** The key under which `fromNode()` offers middleware to go around its mount and the routes that follow. */
const AROUND: unique symbol = Symbol.for('quayside.around');

/**
 * A handler that passes each request to the first of its routes that answers.
 *
 * @example
 * const app = router()
 *   .use(compress())
 *   .get('/users/:id', (request) => json({ id: request.params.id }))
 *   .mount('/admin', basicAuth({ verify }), admin);
 */
export function router<Outer extends object = {}>(options: RouterOptions = {}): Router<Outer> {
  checkOptions('router()', options, { trailingSlash: is.oneOf('ignore', 'strict') });
  const table = new RouteTable(options.trailingSlash === 'strict');
  const enter: EnterRouter = (request, pinned) => table.dispatch(request, pinned);

  const handle: Handler = (request) => {
    const pinned = claimPin(request);
    return table.dispatch(request, pinned === undefined ? undefined : callPinned(pinned, request));
  };

  const chainable =
    <Args extends unknown[]>(change: (...args: Args) => void) =>
    (...args: Args): Router<Outer> => {
      change(...args);
      return self;
    };
  const routeFor = (method: string | undefined) =>
    chainable((path: string | RegExp, ...chain: unknown[]) => {
      table.add('route', { method, path: requirePath(path) }, chain);
    });

  const self: Router<Outer> = Object.assign(handle, {
    [ENTER]: enter,
    get: routeFor('GET'),
    post: routeFor('POST'),
    put: routeFor('PUT'),
    patch: routeFor('PATCH'),
    delete: routeFor('DELETE'),
    head: routeFor('HEAD'),
    options: routeFor('OPTIONS'),
    all: routeFor(undefined),
    route: chainable((match: Match, ...chain: unknown[]) => table.add('route', match, chain)),
    mount: chainable((where: unknown, ...chain: unknown[]) => {
      const match = toMatch(where);
      const around = (chain.at(-1) as { [AROUND]?: Middleware } | undefined)?.[AROUND];
      if (around !== undefined) table.add('middleware', match, [around]);
      table.add('mount', match, chain);
    }),
    use: chainable((first: unknown, ...rest: unknown[]) => {
      const [match, chain] = typeof first === 'function' ? [{}, [first, ...rest]] : [toMatch(first), rest];
      if (chain.length === 0) throw misuse('INVALID_OPTION', 'use() needs a middleware function');
      for (const middleware of chain) table.add('middleware', match, [middleware]);
    }),
    rewrite: chainable((from: string | RegExp, to: unknown) => table.addRewrite(from, to)),
    fallback: chainable((...chain: unknown[]) => table.setFallback(chain)),
    remove: chainable((target: unknown, pattern?: string | RegExp) => {
      if (typeof target === 'function') table.removeFunction(target);
      else if (pattern === undefined) table.removePattern(requirePath(target));
      else table.removeMethod(String(target), pattern);
    }),
  });
  return self;
}

function callPinned(pinned: Handler, entered: HttpRequest): Next {
  return (request) => invoke(pinned, restoreLocation(request, entered));
}

// A pattern that is `undefined` by mistake must not come to mean "every path".
function requirePath(path: unknown): string | RegExp {
  if (typeof path === 'string' || path instanceof RegExp) return path;
  throw misuse('INVALID_OPTION', `A pattern is a string or a regular expression, not ${typeof path}`);
}

function toMatch(where: unknown): Match {
  const isMatch = typeof where === 'object' && where !== null && !(where instanceof RegExp);
  return isMatch ? where : { path: requirePath(where) };
}
