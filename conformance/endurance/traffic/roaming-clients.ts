// Numbered events on several topics, for clients that keep leaving one process and resuming on another.
import { setTimeout as sleep } from 'node:timers/promises';
import { ensure } from '../../src/engine/verdict.ts';
import { ask, post, withClient } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { TrialRun } from '../harness/trial.ts';
import { count } from '../harness/units.ts';
import { HANG_TIMEOUT, until } from '../harness/waiting.ts';
import { type LogEntry, expectComplete } from './delivery-log.ts';
import { type EventReader, type PushEvent, readSocket, readStream } from './event-readers.ts';

export const TOPICS = ['a', 'b', 'c', 'd'];
/** Milliseconds: between a topic's events, and the longest that a client stays, and stays away. */
const PAUSE = 5;
const STAY = 400;
const AWAY = 100;

interface Topic {
  published: number;
  /** Every log begins with event 0, so that a missing first event shows. */
  readonly confirmed: Set<number>;
}

interface Subscriber {
  readonly name: string;
  readonly logs: ReadonlyMap<string, LogEntry[]>;
  /** Events that belong to none of its topics. */
  readonly strays: string[];
  id: string;
  visits: number;
  gaps: number;
}

export class RoamingClients {
  readonly #run: TrialRun;
  readonly #urls: readonly URL[];
  readonly #topics = new Map(
    TOPICS.map((name): [string, Topic] => [name, { published: 0, confirmed: new Set([0]) }]),
  );
  readonly #subscribers: Subscriber[] = [];
  #publishing: Promise<unknown> | undefined;
  #stopped = false;

  constructor(run: TrialRun, urls: readonly URL[]) {
    this.#run = run;
    this.#urls = urls;
  }

  get gaps(): number {
    return this.#subscribers.reduce((sum, { gaps }) => sum + gaps, 0);
  }

  /** Each subscriber takes all topics but one. Events begin once each has an id to resume from. */
  async start(subscribers: number): Promise<void> {
    for (let index = 0; index < subscribers; index++) {
      const [transport, read] = index % 2 ? ['WebSocket', readSocket] : ['SSE', readStream];
      const topics = TOPICS.filter((_, at) => at !== Math.floor(index / 2) % TOPICS.length);
      const logs = new Map(topics.map((topic): [string, LogEntry[]] => [topic, [0]]));
      const subscriber = {
        name: `${transport} subscriber ${index}`,
        logs,
        strays: [],
        id: '',
        visits: 0,
        gaps: 0,
      };
      this.#subscribers.push(subscriber);
      void this.#roam(subscriber, read, index);
    }
    await until('every subscriber has an id', () => this.#subscribers.every(({ id }) => id !== ''));
    this.#publishing = Promise.all([...this.#topics].map(([name, topic]) => this.#publish(name, topic)));
  }

  /** Resolves once every subscriber has moved, and has had on each topic an event published after this call. */
  flowing(): Promise<void> {
    const marks = new Map([...this.#topics].map(([name, { published }]) => [name, published + 10]));
    const visited = this.#subscribers.map(({ visits }) => visits);
    const reached = ({ logs, visits }: Subscriber, index: number): boolean =>
      visits > visited[index]! && [...logs].every(([topic, log]) => Number(log.at(-1)) > marks.get(topic)!);
    return until('events reach every subscriber', () => this.#subscribers.every(reached), 2 * HANG_TIMEOUT);
  }

  /** Ends the traffic, and judges it. */
  async close(): Promise<string> {
    await this.flowing();
    this.abandon();
    await this.#publishing;
    for (const { name, logs, strays } of this.#subscribers) {
      ensure(strays.length === 0, `${name} to get only its own topics`, strays[0] ?? '');
      for (const [topic, log] of logs) {
        const who = `${name}, on topic ${topic},`;
        expectComplete(who, log, this.#topics.get(topic)!.confirmed);
        const events = log.filter((entry) => entry !== 'gap');
        ensure(
          new Set(events).size === events.length,
          `${who} to get no unconfirmed event twice`,
          'a repeat',
        );
      }
    }
    const events = [...this.#topics.values()].reduce((sum, { confirmed }) => sum + confirmed.size - 1, 0);
    const visits = this.#subscribers.reduce((sum, subscriber) => sum + subscriber.visits, 0);
    return `${count(events)} events, ${this.#subscribers.length} subscribers, ${count(visits)} connections, ${this.gaps} gaps`;
  }

  abandon(): void {
    this.#stopped = true;
  }

  get #running(): boolean {
    return !this.#stopped && !this.#run.over;
  }

  #urlFor(turn: number): URL {
    return this.#urls[turn % this.#urls.length]!;
  }

  async #publish(name: string, topic: Topic): Promise<void> {
    while (this.#running) {
      const event = ++topic.published;
      const parts = post(`/push/publish?topic=${name}`, 'text/plain', `${name} ${event}`);
      const reply = await ask(this.#urlFor(event), parts).catch(() => undefined);
      if (reply?.status === 200) topic.confirmed.add(event);
      await sleep(PAUSE);
    }
  }

  async #roam(subscriber: Subscriber, read: EventReader, index: number): Promise<void> {
    const random = new Random(this.#run.plan.seed, subscriber.name);
    for (let turn = index; this.#running; turn++) {
      const query = new URLSearchParams(
        [...subscriber.logs.keys()].map((topic) => `topic=${topic}`).join('&'),
      );
      if (subscriber.id !== '') query.set('lastEventId', subscriber.id);
      let leaving: NodeJS.Timeout | undefined;
      await withClient(this.#urlFor(turn), async (client) => {
        for await (const event of read(client, query.toString())) {
          // The stay begins with the first answer, so a slow machine still makes progress.
          leaving ??= setTimeout(() => client.reset(), random.below(STAY));
          record(subscriber, event);
        }
      }).catch(() => {});
      if (leaving !== undefined) subscriber.visits++;
      clearTimeout(leaving);
      await sleep(random.below(AWAY));
    }
  }
}

function record(subscriber: Subscriber, { id, type, data }: PushEvent): void {
  subscriber.id = id ?? subscriber.id;
  if (type === 'gap') {
    // A gap names no topic.
    subscriber.gaps++;
    for (const log of subscriber.logs.values()) log.push('gap');
  } else if (type === '' && data !== undefined) {
    const [, topic = '', number] = /^(\w+) (\d+)$/.exec(data) ?? [];
    const log = subscriber.logs.get(topic);
    if (log === undefined) subscriber.strays.push(data);
    else log.push(Number(number));
  }
}
