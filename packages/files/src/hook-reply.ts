import { type Answer, type HttpRequest, type Reply, invoke } from '@quayside/http-core';

/** What a hook gave, taken as a handler's answer would be: a `Response` becomes a reply. */
export function hookReply(
  answer: Answer | void,
  request: HttpRequest,
): Reply | undefined | Promise<Reply | undefined> {
  return invoke(() => answer ?? undefined, request);
}
