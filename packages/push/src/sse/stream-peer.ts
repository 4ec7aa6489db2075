import type { HttpRequest, Sink } from '@quayside/http-core';
import { checkOptions } from '@quayside/http-core/options';
import type { History } from '../hub/history.ts';
import type { Message } from '../hub/message.ts';
import { BasePeer, type Endpoint, NOT_SENT } from '../peer/base-peer.ts';
import { INTERNAL_ERROR } from '../peer/close-codes.ts';
import { queueFull, timedOut } from '../peer/outbox.ts';
import type { Parcel } from '../peer/parcel.ts';
import type { SsePeer } from '../peer/peer.ts';
import { RETRY_RULE, encodeComment, encodeEvent, encodeGap, encodePosition, encodeRetry } from './format.ts';
import { HeldCalls } from './held-calls.ts';

export interface StreamEndpoint extends Endpoint {
  readonly history: History;
}

/** A source that never waits must still let others run. */
const EVENTS_PER_TURN = 1024;
const MAX_STORED_IDS = 1024;

/** An SSE peer. It takes no live events until `goLive()`: up to then it is served from the history. */
export class StreamPeer extends BasePeer<StreamEndpoint> implements SsePeer {
  readonly transport = 'sse';
  /** Absent once the peer is live. */
  #held: HeldCalls | undefined = new HeldCalls();
  /** The ids of the latest events from the user's store, which may yet come by the hub. */
  #stored: Set<string> | undefined;
  /** The hub's id that the client was sent last. */
  #position: string | undefined;
  #sinceWrite = 0;
  #sincePosition = 0;
  #unpaced = 0;

  constructor(endpoint: StreamEndpoint, request: HttpRequest, state: unknown, sink: Sink) {
    super(endpoint, request, state, sink, encodeEvent);
    request.onDone(() => this.gone());
  }

  get lastEventId(): string | undefined {
    const value = this.request.headers.get('last-event-id');
    // Clients send it as UTF-8, and a field is read as Latin-1.
    return value ? Buffer.from(value, 'latin1').toString() : undefined;
  }

  comment(text: string): Promise<boolean> {
    return this.#sendBytes(encodeComment(text));
  }

  retry(delay: number): Promise<boolean> {
    checkOptions('peer.retry()', { delay: delay ?? null }, { delay: RETRY_RULE });
    return this.#sendBytes(encodeRetry(delay));
  }

  /** Sends for a caller that can wait. Gives a promise when it should. */
  sendPaced(message: Message): Promise<unknown> | undefined {
    if (this.closed) return undefined;
    this.write(encodeEvent(message));
    if (++this.#unpaced < EVENTS_PER_TURN && !this.outbox.crowded) return undefined;
    this.#unpaced = 0;
    return this.outbox.flushed();
  }

  sendPosition(id: string): void {
    this.#position = id;
    if (!this.closed) this.write(encodePosition(id));
  }

  /** Tells the client that it has missed events, and that the stream goes on from the hub's position. */
  sendGap(): void {
    if (this.closed) return;
    const { roster, history, onHub } = this.endpoint;
    roster.counts.gaps++;
    this.#position = onHub ? history.position : '';
    this.write(encodeGap(this.#position));
  }

  /** Runs the held calls that were made up to this place in the history. */
  release(place: number): void {
    this.#held?.release(place);
  }

  /** An event is stored before it is published, so a replay from the store can be ahead of the hub. */
  noteStored(id: string): void {
    const stored = (this.#stored ??= new Set()).add(id);
    if (stored.size > MAX_STORED_IDS) stored.delete(stored.values().next().value!);
  }

  hasHad({ id }: Message): boolean {
    return this.#stored !== undefined && id !== undefined && this.#stored.has(id);
  }

  goLive(): void {
    this.release(Infinity);
    this.#held = undefined;
    this.#sincePosition = 0;
  }

  deliver(parcel: Parcel): void {
    if (this.#held !== undefined) return;
    this.#position = parcel.message.id;
    if (!this.hasHad(parcel.message)) this.post(parcel);
  }

  override post(parcel: Parcel): void {
    this.#sinceWrite = 0;
    super.post(parcel);
  }

  inOrder(action: () => void, size: number): void {
    const held = this.#held;
    const { roster, history } = this.endpoint;
    if (held === undefined) {
      action();
    } else if (held.size > roster.settings.maxQueueSize) {
      this.tooSlow(queueFull(roster.settings));
    } else {
      held.add(history.lastEvent, size, action);
    }
  }

  missed(): void {
    // A peer that is not live will find its place gone from the history.
    if (this.#held === undefined) this.sendGap();
  }

  tick(elapsed: number): void {
    this.outbox.tick(elapsed);
    if (this.closed) return;
    const { roster, history, onHub } = this.endpoint;
    const { heartbeatInterval, heartbeatMessage = 'hb' } = roster.settings;
    if (this.#held?.empty === false && (this.#held.waited += elapsed) >= roster.settings.sendTimeout) {
      this.tooSlow(timedOut(roster.settings));
      return;
    }
    const silent = (this.#sinceWrite += elapsed) >= heartbeatInterval;
    if (silent) this.write(encodeComment(heartbeatMessage));
    if (!silent && (this.#sincePosition += elapsed) < heartbeatInterval) return;
    this.#sincePosition = 0;
    if (!onHub || this.#held !== undefined) return;
    this.#stored = undefined;
    // Without this, the id of a client on a quiet topic would grow too old for the history.
    if (this.#position !== history.position) this.sendPosition(history.position);
  }

  protected override write(bytes: Uint8Array): void {
    this.#sinceWrite = 0;
    super.write(bytes);
  }

  protected sayGoodbye(code: number): void {
    void this.outbox.flushed().then(() => {
      // A stream has no close code, so one that failed is cut, lest it look complete.
      if (code === INTERNAL_ERROR) this.sink.destroy();
      else this.sink.end();
      this.gone();
    });
  }

  #sendBytes(bytes: Uint8Array): Promise<boolean> {
    if (this.closed) return NOT_SENT;
    this.write(bytes);
    return this.outbox.flushed();
  }
}
