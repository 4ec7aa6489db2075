import { type Answer, type HttpRequest, type Reply, invoke } from '@quayside/http-core';

/** What a hook gave, taken as a handler's answer would be: a `Response` becomes a reply. */
export function hookReply(
  answer: Answer | void,
  request: HttpRequest,
): Reply | undefined | Promise<Reply | undefined> {
  return invoke(() => answer ?? undefined, request);
}

/**
 * Runs a hook that may call `send()` or `render()`, and so come back here: should its own page be
 * missing or broken, it is not run a second time.
 */
export async function runHookOnce(
  running: WeakSet<object>,
  request: HttpRequest,
  hook: () => Answer | void | Promise<Answer | void>,
): Promise<Reply | undefined> {
  // Every view of a request has the same state.
  const { state } = request;
  if (running.has(state)) return undefined;
  running.add(state);
  try {
    return await hookReply(await hook(), request);
  } finally {
    running.delete(state);
  }
}
