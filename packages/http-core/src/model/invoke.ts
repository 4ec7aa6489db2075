import { misuse } from './codes.ts';
import { withWholeBody } from './read-ahead.ts';
import { CheckedReply, type Reply, isReply } from './reply.ts';
import type { Answer, Handler, HttpRequest, Middleware, Next } from './request.ts';
import { isResponse, responseReply } from './response-reply.ts';

type Settled = Reply | undefined | Promise<Reply | undefined>;

/**
 * Calls a handler or middleware as `next` does: a `Response` or a throw becomes a `Reply`, and
 * the result is a promise only when the handler's was. It neither throws nor rejects.
 *
 * @example
 * const guarded: Handler = (request) => invoke(auth, request, (passed) => invoke(app, passed));
 */
export function invoke(handler: Handler, request: HttpRequest): Settled;
export function invoke(middleware: Middleware, request: HttpRequest, next: Next): Settled;
export function invoke(callee: Middleware, request: HttpRequest, next?: Next): Settled {
  try {
    const answer = next === undefined ? (callee as Handler)(request) : callee(request, next);
    if (answer === undefined || answer instanceof CheckedReply) return answer;
    return isThenable(answer) ? settle(answer, request) : toReply(answer, request);
  } catch (error) {
    return request.replyToError(error);
  }
}

async function settle(pending: Promise<Answer>, request: HttpRequest): Promise<Reply | undefined> {
  try {
    const answer = await pending;
    const made = toReply(answer, request);
    if (made === undefined || made === answer || request.method === 'HEAD') return made;
    // What fetch() gave keeps the pace and the framing of its source.
    return (answer as Response).type === 'default' ? withWholeBody(made) : made;
  } catch (error) {
    return request.replyToError(error);
  }
}

function isThenable(value: unknown): value is Promise<Answer> {
  return typeof (value as Partial<Promise<Answer>> | null)?.then === 'function';
}

export function toReply(answer: Answer, request?: HttpRequest): Reply | undefined {
  if (answer === undefined || answer instanceof CheckedReply || isReply(answer)) return answer;
  if (isResponse(answer)) return responseReply(answer, request?.method);
  const kind = answer === null ? 'null' : typeof answer;
  throw misuse(
    'INVALID_ANSWER',
    `A handler returns a reply, a Response or undefined, not ${kind}. json() and text() make a reply of a value`,
  );
}
