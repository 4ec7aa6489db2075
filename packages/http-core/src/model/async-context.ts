import { AsyncResource } from 'node:async_hooks';

/**
 * The async context, and so every `AsyncLocalStorage` store, of the code that constructs it. Whatever keeps a
 * callback for later keeps one of these beside it, since the event that fires it may belong to another request.
 *
 * @example
 * const context = new AsyncContext();
 * queue.push(() => context.run(callback));
 */
export class AsyncContext {
  readonly #resource = new AsyncResource('Quayside');

  run<Args extends unknown[], Result>(action: (...args: Args) => Result, ...args: Args): Result {
    return this.#resource.runInAsyncScope(runInCopy<Args, Result>, undefined, action, args);
  }
}

// Before Node 24, a store is kept on the running resource: `enterWith()` would change the context for the next call.
function runInCopy<Args extends unknown[], Result>(action: (...args: Args) => Result, args: Args): Result {
  return new AsyncResource('Quayside').runInAsyncScope(action, undefined, ...args);
}

/** Makes `callback` run in the caller's async context. `AsyncResource.bind` costs microseconds on Node 20. */
export function bindContext<Args extends unknown[], Result>(
  callback: (...args: Args) => Result,
): (...args: Args) => Result {
  const context = new AsyncContext();
  return (...args) => context.run(callback, ...args);
}
