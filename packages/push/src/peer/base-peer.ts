import type { HttpRequest, Logger, Sink } from '@quayside/http-core';
import { type Failure, misuse } from '../errors.ts';
import { type SendOptions, checkTopic, toMessage } from '../hub/message.ts';
import type { Member, Roster } from '../hub/roster.ts';
import { Batch } from './batch.ts';
import { ABNORMAL, GOING_AWAY, INTERNAL_ERROR, NORMAL, checkClose } from './close-codes.ts';
import { Outbox } from './outbox.ts';
import type { Encoder, Parcel } from './parcel.ts';
import type { Peer } from './peer.ts';

/** What all the peers of one handler share. */
export interface Endpoint {
  readonly roster: Roster;
  /** False when the roster is the handler's own, which nobody can publish to. */
  readonly onHub: boolean;
  open?(peer: Peer): unknown;
  close?(peer: Peer, code: number, reason: string): unknown;
}

export const NOT_SENT = Promise.resolve(false);

/**
 * What the transports have in common: topics, the outbox, the user's callbacks and the life cycle.
 *
 *     open -> closing -> gone
 *
 * Nothing is sent after `open`, but for what the transport needs to close. `gone` can follow either,
 * and is reached exactly once. The first cause of closing is the one that the hooks are told.
 */
export abstract class BasePeer<Own extends Endpoint = Endpoint> implements Member {
  abstract readonly transport: Peer['transport'];
  readonly id: string;
  readonly request: HttpRequest;
  state: unknown;
  protected readonly endpoint: Own;
  protected readonly sink: Sink;
  protected readonly outbox: Outbox;
  readonly #encoder: Encoder;
  #phase: 'open' | 'closing' | 'gone' = 'open';
  /** Most peers have one topic, which needs no set. */
  #topics: string | Set<string> | undefined;
  #joined = false;
  #code = ABNORMAL;
  #reason = '';

  constructor(endpoint: Own, request: HttpRequest, state: unknown, sink: Sink, encoder: Encoder) {
    this.id = endpoint.roster.nextId();
    this.request = request;
    this.state = state;
    this.endpoint = endpoint;
    this.sink = sink;
    this.outbox = new Outbox(sink, endpoint.roster.settings, this);
    this.#encoder = encoder;
    endpoint.roster.add(this);
  }

  get closed(): boolean {
    return this.#phase !== 'open';
  }

  get queued(): number {
    return this.outbox.size;
  }

  get topics(): string[] {
    return typeof this.#topics === 'string' ? [this.#topics] : [...(this.#topics ?? [])];
  }

  subscribe(topic: string): void {
    checkTopic(topic);
    if (!this.endpoint.onHub) throw misuse('NO_HUB', 'To subscribe, the handler needs the "hub" option');
    if (this.closed || this.subscribes(topic)) return;
    if (this.#topics instanceof Set) this.#topics.add(topic);
    else this.#topics = this.#topics === undefined ? topic : new Set([this.#topics, topic]);
    this.endpoint.roster.subscribe(this, topic);
  }

  unsubscribe(topic: string): void {
    if (this.#topics instanceof Set) this.#topics.delete(topic);
    else if (this.#topics === topic) this.#topics = undefined;
    this.endpoint.roster.unsubscribe(this, topic);
  }

  subscribes(topic: string): boolean {
    return this.#topics instanceof Set ? this.#topics.has(topic) : this.#topics === topic;
  }

  send(data: unknown, options?: SendOptions): Promise<boolean> {
    const message = toMessage(data, options);
    if (this.closed) return NOT_SENT;
    this.write(this.#encoder(message));
    return this.outbox.flushed();
  }

  close(code = NORMAL, reason = ''): void {
    checkClose(code, reason);
    if (this.beginClosing(code, reason)) this.sayGoodbye(code, reason);
  }

  terminate(): void {
    this.cut('');
  }

  post(parcel: Parcel): void {
    if (this.#phase === 'open') this.outbox.add(parcel.encoded(this.#encoder));
  }

  stopping(): void {
    this.close(GOING_AWAY, 'The server is stopping');
  }

  tooSlow(err: Failure): void {
    if (this.#phase === 'gone') return;
    this.endpoint.roster.counts.dropped++;
    this.cut(err.code);
    this.logger.warn({ err, peer: this.id }, 'A peer was dropped for being too slow');
  }

  /** A user's callback has thrown. */
  fail(err: unknown): void {
    this.logger.error({ err, peer: this.id }, 'A callback failed, and its peer is closed');
    this.close(INTERNAL_ERROR, 'Internal error');
  }

  /** Runs a user's callback. Gives a promise, which never rejects, only if the callback does. */
  attempt(callback: () => unknown): Promise<unknown> | undefined {
    try {
      const result = callback();
      if (typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then !== 'function') return undefined;
      return Promise.resolve(result).catch((error: unknown) => this.fail(error));
    } catch (error) {
      this.fail(error);
      return undefined;
    }
  }

  /** Runs the hub's `onJoin` and then the handler's `open`. Gives a promise if they have yet to settle. */
  join(): Promise<unknown> | undefined {
    if (this.closed) return undefined;
    this.#joined = true;
    const open = (): Promise<unknown> | undefined =>
      this.closed ? undefined : this.attempt(() => this.unlessSend(this.endpoint.open?.(this)));
    return (
      this.attempt(() => this.unlessSend(this.endpoint.roster.settings.onJoin?.(this)))?.then(open) ?? open()
    );
  }

  abstract deliver(parcel: Parcel): void;
  abstract inOrder(action: () => void, size: number): void;
  abstract missed(): void;
  abstract tick(elapsed: number): void;
  /** Closes in the transport's own way, after what is queued. It must lead to `gone()`. */
  protected abstract sayGoodbye(code: number, reason: string): void;

  protected get logger(): Logger {
    return this.endpoint.roster.settings.logger ?? this.request.logger;
  }

  /**
   * A callback such as `(peer, data) => peer.send(data)` returns the promise of a flush. To wait for it
   * would cost a write for each message, so that is done only when the client is falling behind.
   */
  protected unlessSend(result: unknown): unknown {
    return this.outbox.promised(result) && !this.outbox.crowded ? undefined : result;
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
    for (const topic of this.topics) this.endpoint.roster.unsubscribe(this, topic);
    return true;
  }

  protected cut(reason: string): void {
    this.beginClosing(ABNORMAL, reason);
    this.sink.destroy();
    this.gone();
  }

  /** The connection has ended. */
  protected gone(): void {
    if (this.#phase === 'gone') return;
    this.beginClosing(ABNORMAL, '');
    this.#phase = 'gone';
    // Deferred, since a hook that published in the middle of a broadcast would upset the order.
    queueMicrotask(() => {
      if (this.#joined) this.afterMessages(() => this.#leave());
      this.endpoint.roster.remove(this);
    });
  }

  /** Calls back once the user has been given all that the client sent. */
  protected afterMessages(callback: () => void): void {
    callback();
  }

  #leave(): void {
    void this.attempt(() => this.endpoint.close?.(this, this.#code, this.#reason));
    void this.attempt(() => this.endpoint.roster.settings.onLeave?.(this, this.#code, this.#reason));
  }
}
