import type { EventEmitter } from 'node:events';

/** The part of an autocannon client's http-parser-js that is needed here. Its callbacks have numbers for names. */
interface Parser {
  [callback: number]: () => void;
  constructor: { kOnMessageComplete: number };
}

/**
 * autocannon takes a 1xx for the reply to its request: it counts it, and sends another request. It has no option
 * for that, so this keeps the end of an interim reply from reaching it (RFC 9110 §15.2).
 */
export function passOverInterimReplies(client: EventEmitter): void {
  let isInterim = false;
  client.on('headers', ({ statusCode }: { statusCode: number }) => {
    isInterim = statusCode < 200 && statusCode !== 101;
  });
  // The client sets its callbacks just after `setupClient` returns, and before any reply can come.
  queueMicrotask(() => {
    const { parser } = client as unknown as { parser: Parser };
    const { kOnMessageComplete } = parser.constructor;
    const complete = parser[kOnMessageComplete];
    parser[kOnMessageComplete] = () => {
      if (!isInterim) complete?.();
    };
  });
}
