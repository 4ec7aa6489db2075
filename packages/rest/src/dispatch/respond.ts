import {
  type Answer,
  type Chunk,
  type HttpError,
  type HttpRequest,
  type Reply,
  type ReplyInit,
  discardBody,
  isReply,
  isStreamBody,
  reply,
} from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import { fault, misuse } from '../codes.ts';
import { type Eventually, after } from '../eventually.ts';
import { json, ndjson } from '../formats/built-in.ts';
import { type TypedContent, canWrite } from '../formats/format.ts';
import type { Offer, Offers } from '../formats/offers.ts';
import { isResult } from '../result.ts';
import { checkedResult } from '../schema/issues.ts';
import { AS_LINES, AS_LIST, Outflow } from '../streams/outflow.ts';
import type { Operation } from '../tree/operation.ts';
import type { Visit } from './visit.ts';

export function isSafe({ method }: HttpRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

export function notAcceptable(offered: readonly string[]): HttpError {
  return fault('NOT_ACCEPTABLE', `Accept allows none of: ${offered.join(', ')}`, {
    extensions: { offered },
    headers: { Vary: 'Accept' },
  });
}

/** Turns what a handler returned into the answer. */
export function respond(visit: Visit, operation: Operation, returned: unknown): Eventually<Answer> {
  if (isReply(returned) || isResponse(returned)) return returned;
  if (!isResult(returned)) return represent(visit, operation, returned);
  return after(represent(visit, operation, returned.value), (answer) => amend(answer, returned.init));
}

// The first use of the global `Response` loads all of fetch, so the name is looked at and not the class.
export function isResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === 'Response';
}

function represent(visit: Visit, operation: Operation, value: unknown): Eventually<Reply> {
  const { returns, status } = operation;
  if (value === undefined) return reply(null, { status: status ?? 204 });
  if (isStreamBody(value)) return sendStream(visit, operation, value);
  if (returns === undefined) return sendValue(visit, operation, value);
  return after(returns.validate(value), (verdict) => sendValue(visit, operation, checkedResult(verdict)));
}

function sendValue({ tree, request }: Visit, operation: Operation, value: unknown): Eventually<Reply> {
  const offer = pick(request, tree.formats.valueOffers(operation), ({ format }) => canWrite(format, value));
  return after(offer.format.serialize?.(value) ?? '', (written: Chunk | TypedContent) => {
    const { status } = operation;
    if (typeof written === 'string') return offer.textReply.with({ status, body: written });
    if (written instanceof Uint8Array) return offer.bytesReply.with({ status, body: written });
    return offer.bytesReply.with({
      status,
      body: written.content,
      headers: { 'Content-Type': written.contentType },
    });
  });
}

function sendStream(visit: Visit, operation: Operation, values: AsyncIterable<Chunk>): Reply {
  const holdsBytes = 'readableObjectMode' in values && values.readableObjectMode === false;
  let offer: Offer;
  try {
    offer = pick(visit.request, visit.tree.formats.streamOffers(operation, holdsBytes), () => true);
  } catch (error) {
    discardBody(values);
    throw error;
  }
  const framing = holdsBytes
    ? undefined
    : offer.format === ndjson
      ? AS_LINES
      : offer.format === json
        ? AS_LIST
        : undefined;
  const body = new Outflow(values, visit.clock(operation), framing, operation.returns);
  return (holdsBytes ? offer.bytesReply : offer.textReply).with({ status: operation.status, body });
}

function pick(request: HttpRequest, offers: Offers, fits: (offer: Offer) => boolean): Offer {
  const accepted = offers.accepted(request).find(fits);
  if (accepted !== undefined) return accepted;
  const possible = offers.listed.filter(fits);
  if (possible[0] === undefined) {
    throw misuse('INVALID_RESULT', `A handler's result cannot be sent as any of: ${offers.types.join(', ')}`);
  }
  // The handler has already changed something, and a 406 would say that it had not (RFC 9110 §12.4.1).
  if (!isSafe(request)) return possible[0];
  throw notAcceptable(possible.map(({ type }) => type));
}

function amend(answer: Reply, init: ReplyInit): Reply {
  return answer.headers.has('vary') ? vary(answer.with(init), 'Accept') : answer.with(init);
}
