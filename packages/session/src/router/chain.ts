import { type Handler, type HttpRequest, type Middleware, type Next, invoke } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';

/** What `next` gives: a throw or a `Response` has become a reply. */
export type NextResult = ReturnType<Next>;

/** Runs each middleware around the ones after it, and all of them around `last`. */
export function runChain(
  middleware: readonly Middleware[],
  request: HttpRequest,
  last: Handler,
  position = 0,
): NextResult {
  const step = middleware[position];
  if (step === undefined) return invoke(last, request);
  return invoke(step, request, (given?: HttpRequest) => {
    const passed = given ?? request;
    // Connect's `next(error)` means "stop". It must never be taken for "go on".
    if (passed !== request && typeof (passed as Partial<HttpRequest>).with !== 'function') {
      throw misuse('INVALID_ANSWER', 'next() takes a request. To fail, throw the error');
    }
    return runChain(middleware, passed, last, position + 1);
  });
}
