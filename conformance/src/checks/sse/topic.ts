import { randomUUID } from 'node:crypto';
import type { Probe } from '../../engine/probe.ts';
import { ensure, expectStatus } from '../../engine/verdict.ts';
import type { Head } from '../../wire/head.ts';
import { visible } from '../../wire/visible.ts';
import type { StreamEvent } from './events.ts';
import { Subscription, type SubscribeOptions } from './subscription.ts';

/** Published last, so that a check knows when it has seen everything. */
const END = 'quayside-conform-end';

/** A fresh topic of the fixture route: GET subscribes to it, and POST publishes its body as one event. */
export class Topic {
  readonly #probe: Probe;
  readonly #url: URL;

  constructor(probe: Probe) {
    this.#probe = probe;
    this.#url = probe.urlFlag('sse-topics');
    this.#url.searchParams.set('topic', randomUUID());
  }

  /** Sends the request, and does not wait for its head. */
  ask(options?: SubscribeOptions): Promise<Subscription> {
    return Subscription.open(this.#probe, this.#url, options);
  }

  async subscribe(options?: SubscribeOptions): Promise<Subscription> {
    const subscription = await this.ask(options);
    expectStatus(await subscription.head(), 200);
    return subscription;
  }

  offer(data: string, event?: string): Promise<Head> {
    const url = new URL(this.#url);
    if (event !== undefined) url.searchParams.set('event', event);
    const fields = ['Content-Type: text/plain; charset=utf-8'];
    return this.#probe.exchange({ method: 'POST', url, fields, body: Buffer.from(data) });
  }

  async publish(data: string, event?: string): Promise<void> {
    expectStatus(await this.offer(data, event), '2xx');
  }

  async publishAll(list: readonly string[]): Promise<void> {
    for (const data of list) await this.publish(data);
  }

  /** Every event that the subscriber has been sent up to now. */
  async drain(subscription: Subscription): Promise<StreamEvent[]> {
    await this.publish(END);
    return (await subscription.through(END)).slice(0, -1);
  }
}

/** Requires these data in the events of a type. A server is free to add events under other names. */
export function expectData(events: StreamEvent[], expected: readonly string[], type = 'message'): void {
  const found = events.filter((event) => event.type === type).map(({ data }) => data);
  const show = (list: readonly string[]) => `${type} events ${visible(JSON.stringify(list)).slice(0, 300)}`;
  ensure(JSON.stringify(found) === JSON.stringify(expected), show(expected), show(found));
}
