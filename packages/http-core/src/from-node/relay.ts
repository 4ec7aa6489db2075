import type { ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { vary } from '../fields/vary.ts';
import { ReplyStream } from '../host/reply-stream.ts';
import { type SinkBody, discardBody, isStreamBody, isWholeBody, openSource } from '../model/body.ts';
import type { Field } from '../model/fields.ts';
import { type CheckedReply, type Reply, inBodyContext } from '../model/reply.ts';
import { allowsContent } from '../model/status.ts';
import type { ResponseCapture } from './response-capture.ts';
import { fieldsOf } from './response-head.ts';
import { ResponseOutlet } from './response-outlet.ts';

/**
 * Writes a reply of ours to `res`, where middleware sees and changes it, and the capture makes a reply of it again.
 * The body takes that way only if middleware has wrapped `write` or `end`.
 */
export function relay(
  answer: CheckedReply,
  capture: ResponseCapture,
  onFailure: (error: unknown) => void,
): void {
  const { res, bodyIsWrapped } = capture;
  const { status, body, trailers } = answer;
  const sized = isWholeBody(body) && trailers === undefined;
  if (bodyIsWrapped && status !== 101 && !sized && capture.sendsContent(status))
    return inBodyContext(answer, () => relayStream(answer, capture, onFailure));

  setHead(res, answer);
  // Logs and compression read the length. With no body, a handler of HEAD has said nothing of it.
  const measured = sized && allowsContent(status) && (body !== null || capture.sendsContent(status));
  if (measured && (bodyIsWrapped || capture.headIsWrapped) && !res.hasHeader('content-length'))
    capture.suggestLength(Buffer.byteLength(body ?? ''));

  if (!bodyIsWrapped) {
    capture.answerWith(answer);
  } else if (status === 101) {
    capture.answerWith(answer);
    res.end();
  } else if (sized && body !== null) {
    res.end(typeof body === 'string' ? body : Buffer.from(body.buffer, body.byteOffset, body.length));
  } else {
    discardBody(body);
    res.end();
  }
}

/** The reply with the fields that are set on `res`, which stays as it is. */
export function withFieldsOf(res: ServerResponse, answer: Reply): Reply {
  const isAdded = ([name]: Field): boolean =>
    /^set-cookie$/i.test(name) || !(answer.headers.has(name) || /^content-length$/i.test(name));
  return varyOnBoth(res, answer.with({ headers: fieldsOf(res).raw.filter(isAdded) }));
}

/** Our fields replace those that middleware set, as a later `setHeader` would. Cookies and Vary add up. */
function setHead(res: ServerResponse, answer: Reply): void {
  const { raw } = (answer.headers.has('vary') ? varyOnBoth(res, answer) : answer).headers;
  res.statusCode = answer.status;
  if (res.hasHeader('content-length')) res.removeHeader('content-length');
  const seen = ['set-cookie'];
  for (const [name, value] of raw) {
    const known = name.toLowerCase();
    const before = seen.includes(known) ? res.getHeader(known) : undefined;
    // Not `appendHeader`, which would add to a list that middleware may use for every request.
    res.setHeader(name, before === undefined ? value : [before, value].flat().map(String));
    seen.push(known);
  }
}

function varyOnBoth(res: ServerResponse, answer: Reply): Reply {
  return vary(answer, ...(String(res.getHeader('vary') ?? '').match(/[^\s,]+/g) ?? []));
}

function relayStream(
  answer: CheckedReply,
  capture: ResponseCapture,
  onFailure: (error: unknown) => void,
): void {
  const { res } = capture;
  const { body } = answer;
  const outlet = new ResponseOutlet(res, () => setHead(res, answer));
  const stream = new ReplyStream(answer, outlet, {
    began() {},
    wrote() {},
    ended() {},
    threw: onFailure,
    failed: (cause) => (cause === undefined ? outlet.cut() : onFailure(cause.error)),
  });
  res.once('close', () => stream.close());
  if (isStreamBody(body)) void stream.pull(openSource(body));
  else if (isWholeBody(body)) void stream.pull(openSource(Readable.from([body ?? ''])));
  else void openSink(body as SinkBody, stream);
}

async function openSink(body: SinkBody, stream: ReplyStream): Promise<void> {
  try {
    stream.begin();
    await body.open(stream);
  } catch (error) {
    stream.fail(error);
  }
}
