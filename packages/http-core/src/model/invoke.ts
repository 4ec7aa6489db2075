import { misuse } from './codes.ts';
import { CheckedReply, type Reply, isReply, reply } from './reply.ts';
import type { Answer, Handler, HttpRequest, Middleware, Next } from './request.ts';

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
    return isThenable(answer) ? settle(answer, request) : toReply(answer);
  } catch (error) {
    return request.replyToError(error);
  }
}

async function settle(pending: Promise<Answer>, request: HttpRequest): Promise<Reply | undefined> {
  try {
    return toReply(await pending);
  } catch (error) {
    return request.replyToError(error);
  }
}

function isThenable(value: unknown): value is Promise<Answer> {
  return typeof (value as Partial<Promise<Answer>> | null)?.then === 'function';
}

export function toReply(answer: Answer): Reply | undefined {
  if (answer === undefined || answer instanceof CheckedReply || isReply(answer)) return answer;
  if (answer instanceof Response || Object.prototype.toString.call(answer) === '[object Response]') {
    return fromResponse(answer);
  }
  const kind = answer === null ? 'null' : typeof answer;
  throw misuse(
    'INVALID_ANSWER',
    `A handler returns a reply, a Response or undefined, not ${kind}. json() and text() make a reply of a value`,
  );
}

function fromResponse(response: Response): Reply {
  if (response.bodyUsed) throw misuse('INVALID_ANSWER', 'The body of this Response has already been read');
  const { body, status, headers } = response;
  const answer = reply(body, { status, headers });
  // fetch() decodes the content of what it receives, but leaves the fields that describe the coding.
  const decoded =
    response.type !== 'default' &&
    /^(?:(?:x-)?gzip|deflate|br|[ ,])+$/i.test(headers.get('content-encoding') ?? '');
  return decoded ? answer.with({ headers: { 'content-encoding': null, 'content-length': null } }) : answer;
}
