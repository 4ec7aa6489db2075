/** The slowest link that is waited for, in bytes per millisecond. */
const SLOWEST_RATE = 1;

export interface HeartbeatLimits {
  readonly heartbeatInterval: number;
  readonly sendTimeout: number;
}

/** What a heartbeat needs to know of the output to its client. */
export interface OutputProgress {
  /** All the bytes that have been written to the socket. */
  readonly written: number;
  /** Whether the kernel has yet to take some of them. */
  readonly blocked: boolean;
}

/**
 * Decides when to ping a silent client, and when to give up on it.
 *
 * A ping travels behind all that was sent before it, and we cannot see how much of that the kernel or a
 * proxy still holds. So the wait for an answer starts only when a very slow link would have delivered
 * those bytes, or after `sendTimeout` if that is sooner.
 */
export class Heartbeat {
  #silence = 0;
  #pinged = false;
  #written = 0;
  /** The milliseconds that the slowest link still needs for what has been written. */
  #backlog = 0;
  /** The part of that which is ahead of the ping. */
  #pingDelay = 0;

  /** Any byte from the client shows that it is there, as its pong may be behind a long upload. */
  heard(): void {
    this.#silence = this.#pingDelay = 0;
    this.#pinged = false;
  }

  /** While we are not `reading` the socket, an answer could not be heard, and none is expected. */
  tick(
    elapsed: number,
    { heartbeatInterval, sendTimeout }: HeartbeatLimits,
    { written, blocked }: OutputProgress,
    reading: boolean,
  ): 'ping' | 'expired' | undefined {
    const left = blocked ? this.#backlog : Math.max(0, this.#backlog - elapsed);
    this.#backlog = Math.min(sendTimeout, left + (written - this.#written) / SLOWEST_RATE);
    this.#written = written;
    // The ping may be in our own queue, which has a timeout of its own.
    if (this.#pinged && blocked) return undefined;
    if ((this.#silence += elapsed) < heartbeatInterval + this.#pingDelay) return undefined;
    if (this.#pinged && reading) return 'expired';
    this.#silence = 0;
    this.#pinged = reading;
    this.#pingDelay = reading ? this.#backlog : 0;
    return 'ping';
  }
}
