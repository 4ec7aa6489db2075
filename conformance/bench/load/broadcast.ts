import { Agent } from 'node:http';
import type { Measure } from '../harness/scenario.ts';
import { percentile } from '../harness/statistics.ts';
import { MESSAGE_START, message } from '../servers/push/content.ts';
import { HANG_TIMEOUT, verify } from './call.ts';
import { type WorkDone, metered } from './metered.ts';
import { type Handshake, withConnections } from './socket.ts';

/** A piece of a stream that has been verified: the messages from `first` up to `next`, and what is left over. */
interface VerifiedPiece {
  readonly text: string;
  readonly first: number;
  readonly next: number;
  readonly rest: string;
}

const latestPieces = new WeakMap<readonly string[], VerifiedPiece>();

/**
 * Follows one subscriber's stream. It picks the messages out from between the framing, which is the
 * conformance suite's to judge, and so keeps up with any server on either transport.
 */
export class Subscriber {
  #rest = '';
  #next = 0;

  /** Gives the number of messages that `data` completes. Throws for one that is lost, repeated or changed. */
  read(data: string, published: readonly string[]): number {
    const text = this.#rest + data;
    // Most subscribers get the very bytes that the one before got, and one comparison then verifies them all.
    let piece = latestPieces.get(published);
    if (piece?.first !== this.#next || piece.text !== text) {
      piece = verifyMessages(text, this.#next, published);
      latestPieces.set(published, piece);
    }
    this.#rest = piece.rest;
    this.#next = piece.next;
    return piece.next - piece.first;
  }
}

function verifyMessages(text: string, first: number, published: readonly string[]): VerifiedPiece {
  let next = first;
  let end = 0;
  for (let at = text.indexOf(MESSAGE_START); at >= 0; at = text.indexOf(MESSAGE_START, end)) {
    const expected = published[next];
    if (expected !== undefined && at + expected.length > text.length) break;
    if (expected === undefined || text.slice(at, at + expected.length) !== expected) {
      throw new Error(`a subscriber got ${text.slice(at, at + 20)} after ${next} messages`);
    }
    end = at + expected.length;
    next++;
  }
  return { text, first, next, rest: text.slice(end) };
}

/** Has the server publish `burst` messages, waits until every subscriber has them all, and repeats. */
export function broadcast(
  handshakeFor: (url: URL) => Handshake,
  subscribers: number,
  burst: number,
): Measure {
  return (server, { seconds }) =>
    withConnections(server.url, handshakeFor(server.url), subscribers, async (sockets) => {
      const agent = new Agent({ keepAlive: true });
      const published: string[] = [];
      let delivered = 0;
      let failure: unknown;
      let wake = () => {};

      for (const socket of sockets) {
        const subscriber = new Subscriber();
        socket.on('data', (data: string) => {
          try {
            delivered += subscriber.read(data, published);
          } catch (error) {
            failure ??= error;
          }
          if (failure || delivered === published.length * subscribers) wake();
        });
      }

      async function publish(): Promise<void> {
        const path = `/publish?first=${published.length}&count=${burst}`;
        for (let index = 0; index < burst; index++) published.push(message(published.length));
        const arrived = new Promise<void>((resolve) => (wake = resolve));
        const timer = setTimeout(() => wake(), HANG_TIMEOUT);
        const asked = verify(server.url, { path, body: '', expected: 'ok' }, agent);
        await Promise.all([asked, arrived]).finally(() => clearTimeout(timer));
        if (failure) throw failure;
        const missing = published.length * subscribers - delivered;
        if (missing > 0) throw new Error(`${missing} deliveries never came`);
      }

      async function publishFor(duration: number): Promise<WorkDone> {
        const before = delivered;
        const latencies: number[] = [];
        const deadline = performance.now() + duration * 1000;
        for (let began = performance.now(); began < deadline; began = performance.now()) {
          await publish();
          latencies.push(performance.now() - began);
        }
        return { done: delivered - before, p99: percentile(latencies, 0.99) };
      }

      try {
        // The handshakes leave garbage to collect and code to compile, which are no cost of a delivery.
        await publishFor(seconds / 4);
        return await metered(server, () => publishFor(seconds));
      } finally {
        agent.destroy();
      }
    });
}
