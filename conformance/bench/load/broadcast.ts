import { Agent } from 'node:http';
import type { Measure } from '../harness/scenario.ts';
import { percentile } from '../harness/statistics.ts';
import { MESSAGE_START, message } from '../servers/push/content.ts';
import { PATIENCE, serialize, verify } from './call.ts';
import { type Tally, metered } from './metered.ts';
import { type Greeting, withConnections } from './socket.ts';

export function webSocketGreeting(url: URL): Greeting {
  const fields = {
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': Buffer.alloc(16, 7).toString('base64'),
  };
  return { request: serialize(url, { path: '/ws' }, fields), status: 101, until: '\r\n\r\n' };
}

export function eventStreamGreeting(url: URL): Greeting {
  const request = serialize(url, { path: '/events' }, { Accept: 'text/event-stream' });
  return { request, status: 200, until: '\r\n\r\n' };
}

/** A piece of a stream that has been verified: the messages from `first` up to `next`, and what is left over. */
interface Reading {
  readonly text: string;
  readonly first: number;
  readonly next: number;
  readonly rest: string;
}

const latestReadings = new WeakMap<readonly string[], Reading>();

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
    let reading = latestReadings.get(published);
    if (reading?.first !== this.#next || reading.text !== text) {
      reading = verifyMessages(text, this.#next, published);
      latestReadings.set(published, reading);
    }
    this.#rest = reading.rest;
    this.#next = reading.next;
    return reading.next - reading.first;
  }
}

function verifyMessages(text: string, first: number, published: readonly string[]): Reading {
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
export function broadcast(greet: (url: URL) => Greeting, subscribers: number, burst: number): Measure {
  return (server, { seconds }) =>
    withConnections(server.url, greet(server.url), subscribers, async (sockets) => {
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
        const timer = setTimeout(() => wake(), PATIENCE);
        const asked = verify(server.url, { path, body: '', expected: 'ok' }, agent);
        await Promise.all([asked, arrived]).finally(() => clearTimeout(timer));
        if (failure) throw failure;
        const missing = published.length * subscribers - delivered;
        if (missing > 0) throw new Error(`${missing} deliveries never came`);
      }

      async function publishFor(duration: number): Promise<Tally> {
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
