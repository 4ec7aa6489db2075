import type { Sink } from '@quayside/http-core';
import { checkOptions } from '@quayside/http-core/options';
import { lastEventIdOf } from '../hub/admission.ts';
import { type AcceptedRequest, BasePeer, type Endpoint, NOT_SENT } from '../peer/base-peer.ts';
import { INTERNAL_ERROR } from '../peer/close-codes.ts';
import { type Replay, askStore } from '../peer/cursor.ts';
import type { PreparedMessage } from '../peer/prepared-message.ts';
import type { SsePeer } from '../peer/peer.ts';
import { pump } from '../peer/pump.ts';
import { RESUME_FORMAT, RETRY_RULE, encodeComment, encodeEvent, encodeRetry } from './format.ts';

/** An SSE peer. */
export class StreamPeer extends BasePeer implements SsePeer {
  readonly transport = 'sse';
  #sinceWrite = 0;

  constructor(endpoint: Endpoint, accepted: AcceptedRequest, sink: Sink) {
    super(endpoint, accepted, sink, encodeEvent);
    this.request.onDone(() => this.onDisconnect());
  }

  get lastEventId(): string | undefined {
    return lastEventIdOf(this.request);
  }

  comment(text: string): Promise<boolean> {
    return this.#sendBytes(encodeComment(text));
  }

  retry(delay: number): Promise<boolean> {
    checkOptions('peer.retry()', { delay: delay ?? null }, { delay: RETRY_RULE });
    return this.#sendBytes(encodeRetry(delay));
  }

  /** Joins, and sends what the client missed. Off a hub, only the user's store can have that. */
  async start(replay: Replay | undefined): Promise<void> {
    const { lastEventId } = this;
    if (this.endpoint.onHub) {
      await this.resume({ lastEventId, format: RESUME_FORMAT, replay });
      return;
    }
    await this.join();
    if (replay === undefined || lastEventId === undefined) return;
    const events = await askStore(this, replay, lastEventId);
    if (events === undefined) this.onGap();
    else await pump(this, events);
  }

  override enqueue(prepared: PreparedMessage): void {
    this.#sinceWrite = 0;
    super.enqueue(prepared);
  }

  onGap(): void {
    this.sendControl(RESUME_FORMAT.gap(''));
  }

  tick(elapsed: number): void {
    this.outbox.tick(elapsed);
    const { heartbeatInterval, heartbeatMessage = 'hb' } = this.settings;
    if ((this.#sinceWrite += elapsed) >= heartbeatInterval) this.sendControl(encodeComment(heartbeatMessage));
  }

  protected override write(bytes: Uint8Array): void {
    this.#sinceWrite = 0;
    super.write(bytes);
  }

  protected closeTransport(code: number): void {
    void this.outbox.flushed().then(() => {
      // A stream has no close code, so one that failed is destroyed: a clean end would look like success.
      if (code === INTERNAL_ERROR) this.sink.destroy();
      else this.sink.end();
      this.onDisconnect();
    });
  }

  #sendBytes(bytes: Uint8Array): Promise<boolean> {
    if (this.closed) return NOT_SENT;
    this.write(bytes);
    return this.outbox.flushed();
  }
}
