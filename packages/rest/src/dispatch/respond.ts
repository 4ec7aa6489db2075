import {
  type Answer,
  type Chunk,
  type HttpError,
  type HttpRequest,
  type Reply,
  type ReplyInit,
  discardBody,
  isHttpError,
  isReply,
  isStreamBody,
  reply,
} from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import { fault, misuse } from '../codes.ts';
import { type MaybePromise, andThen } from '../maybe-promise.ts';
import { bytes, json, ndjson } from '../formats/built-in.ts';
import { fileReply } from '../formats/file.ts';
import { type TypedContent, canWrite } from '../formats/format.ts';
import type { Offer, Offers } from '../formats/offers.ts';
import { isMembers } from '../members.ts';
import { isResult } from '../result.ts';
import { checkedResult } from '../schema/issues.ts';
import {
  EVENT_FRAMING,
  EVENT_STREAM,
  JSON_ARRAY_FRAMING,
  NDJSON_FRAMING,
  type StreamFraming,
} from '../streams/framing.ts';
import { type EventOptions, ResultStream } from '../streams/result-stream.ts';
import type { Operation } from '../tree/operation.ts';
import type { Traversal } from './traversal.ts';

const HEARTBEAT_INTERVAL = 15_000;

export function isSafe({ method }: HttpRequest): boolean {
  return method === 'GET' || method === 'HEAD';
}

export function notAcceptable(offered: readonly string[]): HttpError {
  return fault('NOT_ACCEPTABLE', `Accept allows none of: ${offered.join(', ')}`, {
    extensions: { offered },
    headers: { Vary: 'Accept' },
  });
}

/** Whether the client may take what the handler will give, as far as can be told before it runs. */
export function mayAccept({ request, tree: { formats } }: Traversal, operation: Operation): boolean {
  return (
    formats.valueOffers(operation).accepted(request).length > 0 ||
    formats
      .streamOffers(operation, false)
      .accepted(request)
      .some(({ type }) => type === EVENT_STREAM) ||
    (operation.produces === undefined && operation.returns?.shape.hasType('file') === true)
  );
}

/** Turns what a handler returned into the answer. */
export function respond(traversal: Traversal, operation: Operation, returned: unknown): MaybePromise<Answer> {
  if (isReply(returned) || isResponse(returned)) return returned;
  if (!isResult(returned)) return represent(traversal, operation, returned);
  return andThen(represent(traversal, operation, returned.value), (answer) => amend(answer, returned.init));
}

// The first use of the global `Response` loads all of fetch, so the name is looked at and not the class.
export function isResponse(value: unknown): value is Response {
  return (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === 'Response';
}

function represent(traversal: Traversal, operation: Operation, value: unknown): MaybePromise<Reply> {
  const { returns, status } = operation;
  if (value === undefined) return reply(null, { status: status ?? 204 });
  if (isStreamBody(value)) return sendStream(traversal, operation, value);
  if (returns === undefined) return sendValue(traversal, operation, value);
  return andThen(returns.validate(value), (validation) =>
    sendValue(traversal, operation, checkedResult(validation)),
  );
}

function sendValue(
  { tree, request }: Traversal,
  operation: Operation,
  returned: unknown,
): MaybePromise<Reply> {
  let value = returned;
  if (typeof value === 'object' && !isMembers(value) && !Array.isArray(value)) {
    if (value instanceof Blob) {
      const offered = operation.produces && tree.formats.valueOffers(operation).accepted(request)[0]?.type;
      return fileReply(value, offered ?? operation.produces?.[0] ?? bytes.type, operation.status);
    }
    if (value instanceof ArrayBuffer) value = new Uint8Array(value);
  }
  const offer = pick(request, tree.formats.valueOffers(operation), ({ format }) => canWrite(format, value));
  return andThen(offer.format.serialize?.(value) ?? '', (written: Chunk | TypedContent) => {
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

function sendStream(traversal: Traversal, operation: Operation, values: AsyncIterable<Chunk>): Reply {
  const holdsBytes = 'readableObjectMode' in values && values.readableObjectMode === false;
  let offer: Offer;
  try {
    offer = pick(traversal.request, traversal.tree.formats.streamOffers(operation, holdsBytes), () => true);
  } catch (error) {
    discardBody(values);
    throw error;
  }
  const framing = holdsBytes ? undefined : framingOf(offer);
  const events = framing === EVENT_FRAMING ? eventOptions(traversal, operation) : undefined;
  const body = new ResultStream(values, traversal.idleTimer(operation), framing, operation.returns, events);
  return (holdsBytes ? offer.bytesReply : offer.textReply).with({ status: operation.status, body });
}

function framingOf({ type, format }: Offer): StreamFraming | undefined {
  if (type === EVENT_STREAM) return EVENT_FRAMING;
  return format === ndjson ? NDJSON_FRAMING : format === json ? JSON_ARRAY_FRAMING : undefined;
}

function eventOptions({ tree, request }: Traversal, operation: Operation): EventOptions {
  const idleTimeout = operation.options.idleTimeout ?? tree.idleTimeout;
  return {
    heartbeatInterval: tree.heartbeatInterval ?? Math.min(HEARTBEAT_INTERVAL, idleTimeout / 2),
    mayBeFramed: operation.produces !== undefined,
    onFailure(error) {
      const level = isHttpError(error) && error.status < 500 ? 'debug' : 'error';
      request.logger[level]({ err: error }, 'A stream of events failed');
    },
  };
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
