import type { ServerHttp2Stream } from 'node:http2';
import type { Tick } from '@quayside/http-core/timing';
import { StallTimer } from './stall-timer.ts';
import type { Traffic } from './traffic.ts';

/**
 * Tells a reply that its client does not take from one that waits its turn. node:http2 does not show a stream's
 * send window, so when a reply has stood still for the timeout on a connection that moves, it is put to a test:
 *
 * 1. The other streams give way, until the connection's window has room to spare.
 * 2. They go on. If their content leaves and this reply's still does not, the client keeps its window shut.
 */
export class SendTimeout {
  readonly #stream: ServerHttp2Stream;
  readonly #traffic: Traffic;
  readonly #stall: StallTimer;
  #overdue = false;
  #givingWay = false;
  /** How much the connection had sent when it had room for this reply. */
  #sentAtRoom: number | undefined;

  constructor(stream: ServerHttp2Stream, traffic: Traffic) {
    this.#stream = stream;
    this.#traffic = traffic;
    this.#stall = new StallTimer(traffic);
  }

  /** Whether the other streams should give way. */
  get needsRoom(): boolean {
    return this.#overdue && this.#sentAtRoom === undefined;
  }

  /** Whether the client has refused the reply for `timeout`. */
  expired(unsent: boolean, sent: number, timeout: number, tick: Tick): boolean {
    const traffic = this.#traffic;
    this.#overdue = this.#stall.expired(unsent, sent, timeout, tick);
    if (!this.#overdue) this.#sentAtRoom = undefined;
    else if (!this.#givingWay && traffic.hasRoom) this.#sentAtRoom ??= traffic.sent;
    const passedOver = this.#sentAtRoom !== undefined && traffic.sent > this.#sentAtRoom;
    return passedOver || Math.min(this.#stall.elapsed, traffic.silence) >= timeout;
  }

  /** Holds back what this reply writes next, unless it is overdue itself. */
  giveWay(wanted: boolean): void {
    const givingWay = wanted && !this.#overdue;
    if (givingWay === this.#givingWay) return;
    this.#givingWay = givingWay;
    if (givingWay) this.#stream.cork();
    else this.#stream.uncork();
  }
}
