import type { HttpRequest } from '@quayside/http-core';
import { bindContext } from '@quayside/http-core/host';

/** A chain of local redirects shares one signal, which would warn of a leak at its eleventh listener. */
const callbacksBySignal = new WeakMap<AbortSignal, (() => void)[]>();

/**
 * Calls back once, when the application's work is no longer wanted: the exchange has ended, or the
 * client has given up. A client that has only sent a FIN aborts the signal while its exchange goes on.
 */
export function onAbandoned(request: HttpRequest, callback: () => void): void {
  const { signal } = request;
  if (signal.aborted) return callback();
  const waiting = callbacksBySignal.get(signal);
  if (waiting !== undefined) return void waiting.push(bindContext(callback));

  const callbacks = [bindContext(callback)];
  const notify = (): void => {
    callbacksBySignal.delete(signal);
    for (const each of callbacks.splice(0)) each();
  };
  callbacksBySignal.set(signal, callbacks);
  signal.addEventListener('abort', notify);
  request.onDone(notify);
}
