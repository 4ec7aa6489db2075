import { randomUUID } from 'node:crypto';
import { AsyncContext, bindContext } from '@quayside/http-core/host';
import { UNKNOWN_ADDRESSES } from './addresses.ts';
import type { OpenedStream } from './attempt.ts';
import { Backoff } from './backoff.ts';
import { EventClientError, messageOf } from './errors.ts';
import { EventQueue } from './event-queue.ts';
import { UsageMeter } from './meter.ts';
import { checkConnectOptions, type ConnectOptions, type Settings } from './options.ts';
import { ClientReporter } from './reporter.ts';
import { RequestBuilder } from './request.ts';
import { ReconnectLoop, type ReconnectContext } from './reconnect-loop.ts';
import { StreamReader } from './stream-reader.ts';
import { label } from './target.ts';
import type {
  ClientEvents,
  ClientState,
  CloseReason,
  ConnectionDetails,
  ReceivedEvent,
  StreamReply,
  Usage,
} from './types.ts';

type Listener<Data, Name extends keyof ClientEvents> = (value: ClientEvents<Data>[Name]) => unknown;

/**
 * What `connectEvents` returns: an async iterable of events that also takes listeners.
 *
 * Every method brings the client to its new state before it tells a listener, so a listener may call any.
 */
export class EventClient<Data = string> implements AsyncIterable<ReceivedEvent<Data>> {
  readonly #context: ReconnectContext;
  /** The connection belongs to the code that made the client, whoever starts it. */
  readonly #asyncContext = new AsyncContext();
  readonly #queue: EventQueue;
  readonly #callers: { resolve(reply: StreamReply): void; reject(error: unknown): void }[] = [];
  #state: ClientState = 'idle';
  #loop: ReconnectLoop | undefined;
  /** The reply of the stream that is open. */
  #reply: StreamReply | undefined;
  #connection: ConnectionDetails;

  constructor(settings: Settings) {
    const reporter = new ClientReporter(settings.logger, label(settings.target.url));
    const shared = {
      settings,
      reporter,
      meter: new UsageMeter(settings, (warning) => reporter.warn(warning)),
    };
    const backoff = new Backoff(settings);
    this.#queue = new EventQueue(reporter, settings.signal);
    const reader = new StreamReader(shared, this.#queue, backoff);
    this.#context = { ...shared, backoff, reader, requests: new RequestBuilder(settings) };
    this.#connection = { id: undefined, connects: 0, url: settings.target.shown, ...UNKNOWN_ADDRESSES };
    // Not at once, so that a call of `connect` with headers that follows in the same turn comes first.
    if (settings.autoConnect) queueMicrotask(() => this.#startIfIdle());
  }

  get state(): ClientState {
    return this.#state;
  }

  /** The id that the next attempt resumes from. It runs ahead of events that are still held. */
  get lastEventId(): string {
    return this.#context.reader.lastEventId ?? '';
  }

  /** The stream that is open, or the last that was. */
  get connection(): ConnectionDetails {
    return this.#connection;
  }

  /** Totals since the client was made, or since `clearUsage`. */
  get usage(): Usage {
    return this.#context.meter.usage;
  }

  clearUsage(): void {
    this.#context.meter.clear();
  }

  /**
   * Connects, unless the client has already started. Resolves once a stream is open or a 204 has come, and
   * rejects when the client gives up.
   *
   * @example
   * const { status, headers } = await client.connect({ headers: { 'x-trace': id } });
   */
  async connect(options: ConnectOptions = {}): Promise<StreamReply> {
    checkConnectOptions('connect()', options);
    if (this.#loop && options.headers) {
      const message = 'connect(): the client has already started. To change its headers, use reconnect()';
      throw new EventClientError('ALREADY_CONNECTED', message);
    }
    if (this.#reply) return this.#reply;
    const opened = this.#nextReply();
    if (!this.#loop) this.#start(options);
    return opened;
  }

  /**
   * Drops the stream, if there is one, and resumes it at once. A loop over the client goes on.
   *
   * @example
   * await client.reconnect({ headers: { authorization: `Bearer ${fresh}` } });
   */
  async reconnect(options: ConnectOptions = {}): Promise<StreamReply> {
    checkConnectOptions('reconnect()', options);
    const opened = this.#nextReply();
    this.#start(options);
    return opened;
  }

  /** Closes the connection and stops reconnecting. A loop ends after the events that are held. */
  disconnect(): void {
    if (this.#state !== 'closed') this.#close('disconnected');
  }

  /**
   * Adds a listener. Events that came while nobody was listening are delivered first.
   *
   * @example
   * client.on('event:price', ({ data }) => show(data)).on('retry', ({ delay }) => showOffline(delay));
   */
  on<Name extends keyof ClientEvents>(name: Name, listener: Listener<Data, Name>): this {
    return this.#listen(name, listener, false);
  }

  /** Adds a listener for one call. */
  once<Name extends keyof ClientEvents>(name: Name, listener: Listener<Data, Name>): this {
    return this.#listen(name, listener, true);
  }

  off<Name extends keyof ClientEvents>(name: Name, listener: Listener<Data, Name>): this {
    this.#context.reporter.remove(name, listener);
    return this;
  }

  /** Yields events across reconnects, and throws if the client gives up. Leaving the loop disconnects. */
  [Symbol.asyncIterator](): AsyncGenerator<ReceivedEvent<Data>, void, void> {
    const events = this.#queue.loop(
      () => this.#startIfIdle(),
      () => this.disconnect(),
    );
    return events as AsyncGenerator<ReceivedEvent<Data>, void, void>;
  }

  #listen(name: string, listener: (value: never) => unknown, once: boolean): this {
    this.#context.reporter.add(name, listener, once);
    // Not at once, so that every listener that is added in this turn gets the events that were held.
    queueMicrotask(() => this.#queue.release());
    return this;
  }

  #nextReply(): Promise<StreamReply> {
    return new Promise((resolve, reject) => this.#callers.push({ resolve, reject }));
  }

  #startIfIdle(): void {
    if (this.#state === 'idle') this.#start({});
  }

  readonly #abort = () => this.#close('aborted', { error: this.#context.settings.signal?.reason });

  #start({ headers }: ConnectOptions): void {
    const options = { headers: typeof headers === 'function' ? bindContext(headers) : headers };
    this.#asyncContext.run(() => this.#startLoop(options));
  }

  #startLoop(options: ConnectOptions): void {
    const { signal } = this.#context.settings;
    if (signal?.aborted) return this.#abort();
    signal?.addEventListener('abort', this.#abort);
    this.#loop?.stop();
    this.#queue.reopen();
    const hooks = {
      onConnecting: () => this.#enter('connecting'),
      onOpen: (opened: OpenedStream) => this.#open(opened),
      onWaiting: (error: EventClientError | undefined) => this.#enter('waiting', error),
    };
    const loop = (this.#loop = new ReconnectLoop(this.#context, hooks, options));
    loop.untilEnd().then(
      (end) => {
        if (this.#loop !== loop) return;
        if (end !== 'ended') this.#answerCallers(end.reply);
        this.#close(end === 'ended' ? end : 'no-content');
      },
      (error: unknown) => this.#loop === loop && this.#close('failed', { error }),
    );
  }

  #open({ reply, addresses }: OpenedStream): void {
    const { url, connects } = this.#connection;
    this.#connection = { id: randomUUID(), connects: connects + 1, url, ...addresses };
    this.#answerCallers(reply);
    this.#context.reporter.log('debug', 'The stream is open', { id: this.#connection.id });
    this.#enter('open', undefined, reply);
    if (this.#reply === reply) this.#context.reporter.emit('open', reply);
  }

  #answerCallers(reply: StreamReply): void {
    for (const caller of this.#callers.splice(0)) caller.resolve(reply);
  }

  #close(reason: CloseReason, failure?: { error: unknown }): void {
    const { settings, reporter } = this.#context;
    settings.signal?.removeEventListener('abort', this.#abort);
    this.#loop?.stop();
    this.#loop = undefined;
    this.#queue.end(failure);

    const callers = this.#callers.splice(0);
    for (const caller of callers) {
      caller.reject(
        failure ? failure.error : new EventClientError('DISCONNECTED', 'Disconnected while connecting'),
      );
    }
    const error = reason === 'failed' ? (failure?.error as EventClientError) : undefined;
    this.#enter('closed', error);
    if (error) {
      const heard = reporter.emit('error', error) || callers.length > 0 || this.#queue.looping;
      reporter.log('error', messageOf(error), { err: error }, heard);
    }
    reporter.log('debug', 'The client has closed', { reason });
    reporter.emit('close', reason);
  }

  /** Every change of state comes through here. Leaving `open` is a `disconnect`. */
  #enter(state: ClientState, error?: EventClientError, reply?: StreamReply): void {
    const previous = this.#state;
    this.#state = state;
    this.#reply = reply;
    if (previous === 'open') this.#context.reporter.emit('disconnect', error);
    if (previous !== state && this.#state === state) this.#context.reporter.emit('state', state);
  }
}
