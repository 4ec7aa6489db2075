import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocket } from 'ws';
import { type TopicRange, event, queryOf, topicsIn } from '../servers/cluster/content.ts';
import type { Deployment } from '../servers/cluster/deployment.ts';
import { HANG_TIMEOUT } from './call.ts';

/** What a library puts around its events on a WebSocket. */
interface Protocol {
  open(url: URL, query: string): WebSocket;
  /** Gives the JSON of an event, or nothing for any other message. Calls `joined` once events will come. */
  read(message: string, socket: WebSocket, joined: () => void): string | undefined;
}

const PROTOCOLS: Record<Deployment['library'], Protocol> = {
  quayside: {
    open: (url, query) => new WebSocket(`ws://${url.host}/ws?${query}`, 'quayside.resume.1'),
    read(message, _, joined) {
      const [id, name, data] = message.split('\n');
      if (name !== 'quayside-position') return data;
      if (id !== '') joined();
      return undefined;
    },
  },
  'socket-io': {
    open: (url, query) => new WebSocket(`ws://${url.host}/socket.io/?EIO=4&transport=websocket&${query}`),
    // Its packets: 0 opens, 40 joins the namespace, 2 and 3 are ping and pong, and 42 is `[name, data, offset]`.
    read(message, socket, joined) {
      if (message.startsWith('42')) return message.slice('42["price",'.length, message.lastIndexOf(',"'));
      if (message.startsWith('40')) joined();
      else socket.send(message === '2' ? '3' : '40');
      return undefined;
    },
  },
};

/** Clients that can resume. Each must get the events of its own topics: whole, once and in order. */
export class TopicSubscribers {
  readonly #protocol: Protocol;
  readonly #sockets: WebSocket[] = [];
  #joined = 0;
  #delivered = 0;
  #failure: Error | undefined;

  constructor(library: Deployment['library']) {
    this.#protocol = PROTOCOLS[library];
  }

  /** Connects one client for each range. */
  async add(url: URL, ranges: readonly TopicRange[]): Promise<void> {
    // In batches, which stay within any listener's backlog.
    for (let at = 0; at < ranges.length; at += 100) {
      for (const range of ranges.slice(at, at + 100)) this.#connect(url, queryOf(range));
      await this.#until('subscriptions', () => this.#sockets.length - this.#joined);
    }
  }

  /** Resolves when there have been this many deliveries in all. */
  received(total: number): Promise<void> {
    return this.#until('deliveries', () => total - this.#delivered);
  }

  close(): void {
    for (const socket of this.#sockets) socket.terminate();
  }

  #connect(url: URL, query: string): void {
    const next = new Map(topicsIn(new URLSearchParams(query)).map((topic) => [topic, 0]));
    const socket = this.#protocol.open(url, query);
    let waiting = true;
    const joined = (): void => {
      if (waiting) this.#joined++;
      waiting = false;
    };
    this.#sockets.push(socket);
    socket.on('error', (error) => (this.#failure ??= error));
    socket.on('close', (code) => (this.#failure ??= new Error(`it closed a connection with ${code}`)));
    socket.on('message', (message: Buffer) => {
      const data = this.#protocol.read(message.toString(), socket, joined);
      if (data === undefined) return;
      const topic = data.split('"', 4)[3] ?? '';
      const sequence = next.get(topic);
      if (sequence === undefined || data !== JSON.stringify(event(topic, sequence))) {
        this.#failure ??= new Error(`a subscriber got ${data.slice(0, 50)} after ${sequence ?? 'no'} events`);
        return;
      }
      next.set(topic, sequence + 1);
      this.#delivered++;
    });
  }

  async #until(what: string, missing: () => number): Promise<void> {
    const deadline = performance.now() + HANG_TIMEOUT;
    while (!this.#failure && missing() > 0 && performance.now() < deadline) await sleep(2);
    if (this.#failure) throw this.#failure;
    if (missing() !== 0) throw new Error(`${missing()} ${what} never came`);
  }
}
