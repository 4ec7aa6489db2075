import type { HttpRequest, Logger, Sink } from '@quayside/http-core';
import { type AsyncContext, logSafely } from '@quayside/http-core/host';
import { type Failure, misuse } from '../errors.ts';
import { type Message, type SendOptions, checkTopic, toBorrowedMessage, toPresenceInfo } from './message.ts';
import type { HubPeer, PeerRegistry, PeerSettings } from './registry.ts';
import { Batch } from './batch.ts';
import { ABNORMAL, GOING_AWAY, INTERNAL_ERROR, NORMAL, checkClose } from './close-codes.ts';
import type { Cursor, CursorPeer, ResumeOptions } from './cursor.ts';
import { Outbox } from './outbox.ts';
import { OwedEvents } from './owed-events.ts';
import type { Encoder, PreparedMessage } from './prepared-message.ts';
import type { Peer, SubscribeOptions } from './peer.ts';

/** What all the peers of one handler share. */
export interface Endpoint {
  readonly registry: PeerRegistry;
  /** False when the registry is the handler's own, which nobody can publish to. */
  readonly onHub: boolean;
  open?(peer: Peer): unknown;
  close?(peer: Peer, code: number, reason: string): unknown;
}

/** A request that has been accepted. */
export interface AcceptedRequest {
  readonly request: HttpRequest;
  readonly state: unknown;
  /** The async context in which the request reached the handler. */
  readonly context: AsyncContext;
}

export const NOT_SENT = Promise.resolve(false);

/** A source that never waits must still let others run. */
const EVENTS_PER_TURN = 1024;

/**
 * What the transports have in common: topics, the outbox, the user's callbacks and the life cycle.
 *
 *     open -> closing -> disconnected
 *
 * Nothing is sent after `open`, except what the transport needs to close. `disconnected` can follow either,
 * and is reached exactly once. The first cause of closing is the one that the hooks are told.
 *
 * Any request may send to a peer or close it, so callbacks, logging and closing go back to the peer's own
 * async context.
 */
export abstract class BasePeer<Own extends Endpoint = Endpoint> implements HubPeer, CursorPeer {
  abstract readonly transport: Peer['transport'];
  readonly id: string;
  readonly request: HttpRequest;
  state: unknown;
  cursor: Cursor | undefined;
  readonly owed = new OwedEvents();
  protected readonly endpoint: Own;
  protected readonly sink: Sink;
  protected readonly outbox: Outbox;
  readonly #encoder: Encoder;
  readonly #context: AsyncContext;
  #phase: 'open' | 'closing' | 'disconnected' = 'open';
  /** Most peers have one topic, which needs no set. */
  #topics: string | Set<string> | undefined;
  #joined = false;
  #unpaced = 0;
  #code = ABNORMAL;
  #reason = '';

  constructor(endpoint: Own, { request, state, context }: AcceptedRequest, sink: Sink, encoder: Encoder) {
    this.id = endpoint.registry.nextId();
    this.request = request;
    this.state = state;
    this.endpoint = endpoint;
    this.sink = sink;
    this.outbox = new Outbox(sink, endpoint.registry.settings, this);
    this.#encoder = encoder;
    this.#context = context;
    endpoint.registry.add(this);
  }

  get closed(): boolean {
    return this.#phase !== 'open';
  }

  get queued(): number {
    return this.outbox.size;
  }

  get settings(): PeerSettings {
    return this.endpoint.registry.settings;
  }

  get topics(): string[] {
    return typeof this.#topics === 'string' ? [this.#topics] : [...(this.#topics ?? [])];
  }

  subscribe(topic: string, options?: SubscribeOptions): void {
    checkTopic(topic);
    if (!this.endpoint.onHub) throw misuse('NO_HUB', 'To subscribe, the handler needs the "hub" option');
    // `topics.forEach(peer.subscribe, peer)` passes an index.
    const info =
      typeof options === 'object' ? toPresenceInfo(options, this.settings.maxPresenceSize) : undefined;
    if (this.closed) return;
    if (info !== undefined) this.endpoint.registry.owner.presence.set(topic, this.id, info);
    if (this.subscribes(topic)) return;
    if (this.#topics instanceof Set) this.#topics.add(topic);
    else this.#topics = this.#topics === undefined ? topic : new Set([this.#topics, topic]);
    this.endpoint.registry.subscribe(this, topic);
    this.cursor?.onSubscribe(topic);
  }

  unsubscribe(topic: string): void {
    if (this.#topics instanceof Set) this.#topics.delete(topic);
    else if (this.#topics === topic) this.#topics = undefined;
    this.cursor?.onUnsubscribe(topic);
    this.endpoint.registry.unsubscribe(this, topic);
  }

  subscribes(topic: string): boolean {
    return this.#topics instanceof Set ? this.#topics.has(topic) : this.#topics === topic;
  }

  send(data: unknown, options?: SendOptions): Promise<boolean> {
    const message = toBorrowedMessage(data, options);
    if (this.closed) return NOT_SENT;
    this.write(this.#encoder(message));
    return this.outbox.flushed();
  }

  close(code = NORMAL, reason = ''): void {
    checkClose(code, reason);
    if (!this.closed) this.cursor?.updatePosition();
    if (this.beginClosing(code, reason)) this.#context.run(() => this.closeTransport(code, reason));
  }

  terminate(): void {
    this.abort('');
  }

  enqueue(prepared: PreparedMessage): void {
    if (this.#phase !== 'open') return;
    this.owed.noteSent(prepared.topic, prepared.storedAt);
    this.outbox.add(prepared.encoded(this.#encoder));
  }

  sendPaced(message: Message): Promise<unknown> | undefined {
    if (this.closed) return undefined;
    this.write(this.#encoder(message));
    if (++this.#unpaced < EVENTS_PER_TURN && !this.outbox.needsDrain) return undefined;
    this.#unpaced = 0;
    return this.outbox.flushed();
  }

  sendControl(bytes: Uint8Array): void {
    if (!this.closed) this.write(bytes);
  }

  onEvent(prepared: PreparedMessage): void {
    if (this.cursor !== undefined) this.cursor.deliver(prepared);
    else if (!prepared.except?.includes(this.id)) this.enqueue(prepared);
  }

  afterReplay(action: () => void, size: number): void {
    if (this.cursor === undefined) action();
    else this.cursor.afterReplay(action, size);
  }

  onLoss(topic: string | undefined, until: number): void {
    const missed = this.owed.includes(topic, until);
    if (this.cursor !== undefined) {
      this.cursor.onSkip(missed, topic);
    } else if (missed) {
      this.owed.noteGap();
      this.onGap();
    }
  }

  noteGap(): void {
    this.owed.noteGap();
    this.endpoint.registry.counts.gaps++;
  }

  shutDown(): void {
    this.close(GOING_AWAY, 'The server is stopping');
  }

  dropAsSlow(err: Failure): void {
    if (this.#phase === 'disconnected') return;
    this.endpoint.registry.counts.dropped++;
    this.abort(err.code);
    this.log('warn', { err }, 'A peer was dropped for being too slow');
  }

  /** A user's callback has thrown. */
  fail(err: unknown): void {
    this.log('error', { err }, 'A callback failed, and its peer is closed');
    this.close(INTERNAL_ERROR, 'Internal error');
  }

  /** Runs a user's callback. Gives a promise, which never rejects, only if the callback does. */
  runCallback(callback: () => unknown): Promise<unknown> | undefined {
    return this.#context.run(() => {
      try {
        const result = callback();
        if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then !== 'function')
          return undefined;
        return Promise.resolve(result).catch((error: unknown) => this.fail(error));
      } catch (error) {
        this.fail(error);
        return undefined;
      }
    });
  }

  /** Runs the hub's `onJoin` and then the handler's `open`. Gives a promise if they have yet to settle. */
  join(): Promise<unknown> | undefined {
    if (this.closed) return undefined;
    this.#joined = true;
    const open = (): Promise<unknown> | undefined =>
      this.closed ? undefined : this.runCallback(() => this.skipFlushWait(this.endpoint.open?.(this)));
    return (
      this.runCallback(() => this.skipFlushWait(this.endpoint.registry.settings.onJoin?.(this)))?.then(
        open,
      ) ?? open()
    );
  }

  /** Joins as `join()` does, and has the client sent what it missed. The promise does not wait for the replay. */
  resume(options: ResumeOptions): Promise<unknown> | undefined {
    if (options.lastEventId !== undefined) this.owed.noteResume();
    this.cursor = this.endpoint.registry.owner.openCursor(this, options);
    return this.cursor.start();
  }

  /** Tells a peer that does not resume that it has missed events. */
  abstract onGap(): void;
  abstract tick(elapsed: number): void;
  /** Closes in the transport's own way, after what is queued. It must lead to `onDisconnect()`. */
  protected abstract closeTransport(code: number, reason: string): void;

  protected get hasTopics(): boolean {
    return this.#topics !== undefined;
  }

  protected log(level: keyof Logger, details: Record<string, unknown>, message: string): void {
    const logger = this.endpoint.registry.settings.logger ?? this.request.logger;
    this.#context.run(() => logSafely(logger, level, { ...details, peer: this.id }, message));
  }

  /**
   * A callback such as `(peer, data) => peer.send(data)` returns the promise of a flush. To wait for it
   * would cost a write for each message, so that is done only when the client is falling behind.
   */
  protected skipFlushWait(result: unknown): unknown {
    return this.outbox.isFlushPromise(result) && !this.outbox.needsDrain ? undefined : result;
  }

  protected write(bytes: Uint8Array): void {
    this.outbox.add(new Batch(bytes));
  }

  /** False when the peer had begun to close already. */
  protected beginClosing(code: number, reason: string): boolean {
    if (this.#phase !== 'open') return false;
    this.#phase = 'closing';
    this.#code = code;
    this.#reason = reason;
    for (const topic of this.topics) this.endpoint.registry.unsubscribe(this, topic);
    return true;
  }

  protected abort(reason: string): void {
    this.beginClosing(ABNORMAL, reason);
    this.#context.run(() => this.sink.destroy());
    this.onDisconnect();
  }

  /** The connection has ended. */
  protected onDisconnect(): void {
    if (this.#phase === 'disconnected') return;
    this.beginClosing(ABNORMAL, '');
    this.#phase = 'disconnected';
    // Deferred, since a hook that published in the middle of a broadcast would upset the order.
    queueMicrotask(() => {
      if (this.#joined) this.afterMessages(() => this.#leave());
      this.endpoint.registry.remove(this);
    });
  }

  /** Calls back once the user has been given all that the client sent. */
  protected afterMessages(callback: () => void): void {
    callback();
  }

  #leave(): void {
    const { endpoint } = this;
    endpoint.registry.trackHook(this.runCallback(() => endpoint.close?.(this, this.#code, this.#reason)));
    endpoint.registry.trackHook(
      this.runCallback(() => this.settings.onLeave?.(this, this.#code, this.#reason)),
    );
  }
}
