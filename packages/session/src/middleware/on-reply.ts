import type { Next, Reply } from '@quayside/http-core';

/** Changes the reply that `next` gave, if it gave one, and makes no promise where there was none. */
export function onReply(
  answer: ReturnType<Next>,
  change: (reply: Reply) => Reply | Promise<Reply>,
): ReturnType<Next> {
  if (answer instanceof Promise) return answer.then((settled) => settled && change(settled));
  return answer && change(answer);
}
