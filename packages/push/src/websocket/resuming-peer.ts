import { lastEventIdOf } from '../hub/admission.ts';
import { RESUME_FORMAT, encodeHeartbeat } from './envelope.ts';
import { SocketPeer } from './socket-peer.ts';

/** A WebSocket peer that has agreed to resume. It is sent what it missed, and heartbeats that a page can see. */
export class ResumingPeer extends SocketPeer {
  #untilHeartbeat = 0;

  override tick(elapsed: number): void {
    super.tick(elapsed);
    // If the interval has been raised, the client still expects the next at the time that it was told.
    this.#untilHeartbeat = Math.min(this.#untilHeartbeat, this.settings.heartbeatInterval) - elapsed;
    if (this.#untilHeartbeat <= 0) this.#sendHeartbeat();
  }

  protected override begin(): Promise<unknown> | undefined {
    const { onHub, replay } = this.endpoint;
    this.#sendHeartbeat();
    if (!onHub) {
      this.sendControl(RESUME_FORMAT.position(''));
      return this.join();
    }
    return this.resume({
      lastEventId: lastEventIdOf(this.request),
      format: RESUME_FORMAT,
      replay: replay && ((id) => replay(this, id)),
    });
  }

  #sendHeartbeat(): void {
    this.#untilHeartbeat = this.settings.heartbeatInterval;
    this.sendControl(encodeHeartbeat(this.#untilHeartbeat));
  }
}
