import { AsyncContext } from './async-context.ts';
import {
  type Chunk,
  type ReplyBody,
  type SinkBody,
  type UpgradeBody,
  holdFailure,
  isStreamBody,
  isWholeBody,
} from './body.ts';
import { misuse } from './codes.ts';
import { type Fields, type FieldsInit, toLines } from './fields.ts';
import { percentEncode } from './percent.ts';
import { ReplyFields } from './reply-fields.ts';
import { LightUpgradeBody, type UpgradedSocket } from './upgraded-socket.ts';

const BRAND = Symbol.for('quayside.reply');

/** Trailer fields, or a function that gives them once the body has been sent. */
export type TrailersInit = FieldsInit | (() => FieldsInit | undefined | Promise<FieldsInit | undefined>);

export interface ReplyInit {
  readonly status?: number | undefined;
  readonly headers?: FieldsInit | undefined;
  readonly trailers?: TrailersInit | undefined;
}

export interface ReplyChanges extends ReplyInit {
  readonly body?: ReplyBody | undefined;
  readonly provisional?: boolean | undefined;
}

/** What a handler answers. It never changes, so one whose body is not a stream can be sent many times. */
export interface Reply {
  readonly status: number;
  readonly headers: Fields;
  readonly body: ReplyBody;
  readonly trailers: TrailersInit | undefined;
  /** An automatic 405 or OPTIONS reply, which a router sends only when no later route answers. */
  readonly provisional: boolean;
  /**
   * A changed copy. Each field in `headers` replaces the one of that name, and `null` removes it;
   * `Set-Cookie` is added to those that are there. A new body drops the old `Content-Length`.
   */
  with(changes: ReplyChanges): Reply;
}

/** A reply whose parts are known to be valid. */
export class CheckedReply implements Reply {
  readonly status: number;
  readonly headers: ReplyFields;
  readonly body: ReplyBody;
  readonly trailers: TrailersInit | undefined;
  readonly provisional: boolean;
  /** The async context of the code that gave a stream, a callback or a trailers function. They run in it. */
  readonly context: AsyncContext | undefined;

  constructor(
    status: number,
    headers: ReplyFields,
    body: ReplyBody,
    trailers?: TrailersInit,
    provisional = false,
    context?: AsyncContext,
  ) {
    const whole = isWholeBody(body);
    if (!whole) checkBody(body);
    if (status !== 200) checkStatus(status, body);
    this.status = status;
    this.headers = headers;
    this.body = body;
    this.trailers = trailers;
    this.provisional = provisional;
    this.context = whole && typeof trailers !== 'function' ? undefined : (context ?? new AsyncContext());
  }

  with(changes: ReplyChanges): Reply {
    const { status = this.status, body = this.body, trailers = this.trailers } = changes;
    let { headers } = this;
    if (body !== this.body && headers.declaredLength !== undefined)
      headers = headers.merge({ 'content-length': null });
    if (changes.headers !== undefined) headers = headers.merge(changes.headers);
    const provisional = changes.provisional ?? (this.provisional && status === this.status);
    const context = body === this.body ? this.context : undefined;
    return new CheckedReply(status, headers, body, trailers, provisional, context);
  }
}

Object.defineProperty(CheckedReply.prototype, BRAND, { value: true });

function checkBody(body: ReplyBody | undefined): void {
  if (isStreamBody(body)) return holdFailure(body);
  if (typeof body === 'object' && body !== null && 'open' in body) return;
  throw misuse(
    'INVALID_BODY',
    'A body is null, a string, a Uint8Array or an async iterable; json() sends a value',
  );
}

function checkStatus(status: number, body: ReplyBody): void {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return;
  if (status === 101 && !isWholeBody(body) && !isStreamBody(body) && body.kind === 'upgrade') return;
  throw misuse('INVALID_STATUS', `A reply needs a status from 200 to 599, not ${status}`);
}

/** Whether this is a reply, from this or another installed copy of the package. */
export function isReply(value: unknown): value is Reply {
  return typeof value === 'object' && value !== null && BRAND in value;
}

/** The reply itself or, when another copy of the package made it, one of ours with the same parts. */
export function checked(answer: Reply): CheckedReply {
  if (answer instanceof CheckedReply) return answer;
  const { status, headers, body, trailers, provisional } = answer;
  const { context } = answer as Partial<CheckedReply>;
  return new CheckedReply(status, new ReplyFields(headers.raw), body, trailers, provisional, context);
}

/**
 * Runs `action` in the async context of the code that gave the reply its stream or sink. Middleware that wraps
 * such a body makes the new reply in there, so that the source keeps its context.
 */
export function inBodyContext<Result>(answer: Reply, action: () => Result): Result {
  const { context } = checked(answer);
  return context === undefined ? action() : context.run(action);
}

const UNTYPED = new ReplyFields([]);
const TEXT = new ReplyFields([['Content-Type', 'text/plain; charset=utf-8']]);
const HTML = new ReplyFields([['Content-Type', 'text/html; charset=utf-8']]);
const JSON_TEXT = new ReplyFields([['Content-Type', 'application/json; charset=utf-8']]);

function checkInit(init: ReplyInit): void {
  if (typeof init !== 'object' || init === null) {
    throw misuse('INVALID_OPTION', 'The second argument of a reply is an object, such as { status: 404 }');
  }
  for (const name of Object.keys(init)) {
    if (name === 'status' || name === 'headers' || name === 'trailers') continue;
    throw misuse(
      'INVALID_OPTION',
      `A reply has no option "${name}". The options are status, headers, trailers`,
    );
  }
}

function build(body: ReplyBody, defaults: ReplyFields, init: ReplyInit | undefined): Reply {
  if (init === undefined) return new CheckedReply(200, defaults, body);
  checkInit(init);
  const { status = 200, headers, trailers } = init;
  if (headers === undefined) return new CheckedReply(status, defaults, body, trailers);
  return new CheckedReply(
    status,
    defaults === UNTYPED ? new ReplyFields(toLines(headers)) : defaults.merge(headers),
    body,
    trailers,
  );
}

/**
 * A reply with any body. A string is `text/plain` unless the headers say otherwise.
 *
 * @example
 * reply(createReadStream('report.csv'), { headers: { 'Content-Type': 'text/csv' } });
 */
export function reply(body: null | Chunk | AsyncIterable<Chunk> = null, init?: ReplyInit): Reply {
  return build(body, typeof body === 'string' ? TEXT : UNTYPED, init);
}

/** @example json({ id: 7 }, { status: 201 }); */
export function json(value: unknown, init?: ReplyInit): Reply {
  return build(JSON.stringify(value) ?? 'null', JSON_TEXT, init);
}

/** @example text('Hello'); */
export function text(content: string, init?: ReplyInit): Reply {
  return build(content, TEXT, init);
}

/** Sends markup as it is: escape what users wrote before it goes in. */
export function html(markup: string, init?: ReplyInit): Reply {
  return build(markup, HTML, init);
}

/** Characters that a URI cannot hold are percent-encoded; what is already encoded stays. */
export function redirect(location: string | URL, status = 302): Reply {
  if (!(status >= 300 && status <= 399)) {
    throw misuse('INVALID_STATUS', `A redirect needs a status from 300 to 399, not ${status}`);
  }
  const encoded = String(location).replace(/[^\x21-\x7e]+|["<>\\`]/g, percentEncode);
  return build(null, UNTYPED, { status, headers: { Location: encoded } });
}

/**
 * A reply that is written to as things happen. The head goes out at once, and then `open` runs.
 * A client's FIN ends it; `request.onDone` tells when it has ended in any way.
 *
 * @example
 * sinkReply((sink) => {
 *   listeners.add(sink);
 *   request.onDone(() => listeners.delete(sink));
 * });
 */
export function sinkReply(
  open: SinkBody['open'],
  init?: Omit<ReplyInit, 'trailers'> & Pick<SinkBody, 'deferHead'>,
): Reply {
  const { deferHead, ...rest } = init ?? {};
  return build({ kind: 'sink', open, deferHead }, UNTYPED, rest);
}

/**
 * A 101 reply, after which `open` owns the socket. Bytes that followed the request are read from it
 * first. `request.connection.closing` fires when the owner should wind it up.
 *
 * @example
 * upgrade('echo', (socket) => void socket.pipe(socket));
 */
export function upgrade(
  protocol: string,
  open: UpgradeBody['open'],
  init?: Pick<ReplyInit, 'headers'>,
): Reply {
  return switchTo(protocol, { kind: 'upgrade', open }, init?.headers);
}

/** Like `upgrade()`, for a protocol that keeps many connections open: `open` gets an object far lighter than a stream. */
export function lightUpgrade(
  protocol: string,
  open: (socket: UpgradedSocket) => void | Promise<void>,
  init?: Pick<ReplyInit, 'headers'>,
): Reply {
  return switchTo(protocol, new LightUpgradeBody(open), init?.headers);
}

function switchTo(protocol: string, body: UpgradeBody, headers: FieldsInit | undefined): Reply {
  return build(body, new ReplyFields([['Upgrade', protocol]]), { status: 101, headers });
}
