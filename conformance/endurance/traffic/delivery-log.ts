// Numbered events, and the proof that each subscriber had every one or was told of a gap.
import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { connectEvents } from '@quayside/push/client';
import { ensure } from '../../src/engine/verdict.ts';
import { ask, post, withClient } from '../harness/client.ts';
import type { TrialRun } from '../harness/trial.ts';
import { count } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';

const TOPIC = 'topic=numbered';
const RETRY_DELAY = 50;
const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

/** An event's number, or notice that some were missed. A plain WebSocket has no replay, so its closing is that notice. */
export type LogEntry = number | 'gap';

/** `confirmed` holds the events that the hub said were stored. The others may or may not arrive. */
export function expectComplete(
  who: string,
  entries: readonly LogEntry[],
  confirmed: ReadonlySet<number>,
): void {
  let last: number | undefined;
  let warned = false;
  for (const entry of entries) {
    if (entry === 'gap') warned = true;
    if (entry === 'gap' || !confirmed.has(entry)) continue;
    ensure(
      last === undefined || entry > last,
      `${who} to get each event once and in order`,
      `${entry} after ${last}`,
    );
    for (let missed = (last ?? entry) + 1; !warned && missed < entry; missed++) {
      ensure(!confirmed.has(missed), `${who} to get event ${missed} or a gap`, `event ${entry}`);
    }
    [last, warned] = [entry, false];
  }
}

/** One publisher, and subscribers on both transports, which all reconnect until the log is closed. */
export class DeliveryLog {
  readonly #url: URL;
  readonly #confirmed = new Set<number>();
  readonly #received = new Map<string, LogEntry[]>();
  readonly #stop = new AbortController();
  readonly #publishing: Promise<void>;
  #published = 0;
  #pause: number | undefined;

  /** `pause` is the time between events, in ms. */
  constructor(run: TrialRun, url: URL, pairs: number, pause: number) {
    this.#url = url;
    this.#pause = pause;
    setMaxListeners(0, this.#stop.signal);
    run.defer(() => this.abandon());
    for (let index = 1; index <= pairs; index++) {
      this.#followStream(this.#book(`SSE subscriber ${index}`));
      void this.#followSocket(this.#book(`WebSocket subscriber ${index}`));
    }
    this.#publishing = this.#publish();
  }

  gaps(transport: 'SSE' | 'WebSocket'): number {
    const received = [...this.#received].filter(([who]) => who.startsWith(transport));
    return received.flatMap(([, entries]) => entries.filter((entry) => entry === 'gap')).length;
  }

  /** Resolves once every subscriber has had an event that was published after this call. */
  flowing(): Promise<void> {
    const mark = this.#published + 20;
    const reached = (entries: LogEntry[]): boolean => Number(entries.at(-1)) > mark;
    return until('events reach every subscriber', () => [...this.#received.values()].every(reached));
  }

  async close(): Promise<string> {
    await this.flowing();
    this.#pause = undefined;
    await this.#publishing;
    for (const [who, entries] of this.#received) expectComplete(who, entries, this.#confirmed);
    const gaps = `${this.gaps('SSE')} SSE gaps, ${this.gaps('WebSocket')} WebSocket closes`;
    this.abandon();
    return `${count(this.#confirmed.size)} events to ${this.#received.size} subscribers, ${gaps}`;
  }

  abandon(): void {
    this.#stop.abort();
  }

  #book(who: string): LogEntry[] {
    const entries: LogEntry[] = [];
    this.#received.set(who, entries);
    return entries;
  }

  async #publish(): Promise<void> {
    while (this.#pause !== undefined && !this.#stop.signal.aborted) {
      const event = ++this.#published;
      const parts = post(`/push/publish?${TOPIC}`, 'text/plain', String(event));
      const reply = await ask(this.#url, parts).catch(() => undefined);
      if (reply?.status === 200) this.#confirmed.add(event);
      await sleep(reply?.status === 200 ? this.#pause : RETRY_DELAY);
    }
  }

  #followStream(entries: LogEntry[]): void {
    const options = { reconnectInterval: RETRY_DELAY, maxReconnectInterval: 500, logger: SILENT };
    const client = connectEvents(new URL(`/push/events?${TOPIC}`, this.#url), options)
      .on('message', ({ data }) => entries.push(Number(data)))
      .on('event:gap', () => entries.push('gap'));
    this.#stop.signal.addEventListener('abort', () => client.disconnect());
  }

  async #followSocket(entries: LogEntry[]): Promise<void> {
    while (!this.#stop.signal.aborted) {
      await withClient(this.#url, async (client) => {
        const channel = await client.upgrade(`/push/socket?${TOPIC}`);
        for (let next; (next = await channel.next('an event')).kind === 'text';) {
          entries.push(Number(next.payload.toString()));
        }
      }).catch(() => {});
      if (typeof entries.at(-1) === 'number') entries.push('gap');
      await sleep(RETRY_DELAY);
    }
  }
}
