import type { ChannelListener, RedisClient } from '../client.ts';
import { rethrowForRead } from '../replies.ts';
import type { RedisNode, Topology } from '../topology.ts';

/** The library's cost for each one grows with the number that are on their way. */
const UNSUBSCRIBES_AT_ONCE = 64;

/** The shard channels that this hub listens to, each on the primary that has its slot. */
export class Subscriptions {
  readonly #topology: Topology;
  readonly #listener: ChannelListener;
  readonly #timeout: number;
  readonly #clients = new Map<string, RedisClient>();
  /** The subscriptions that wait to be ended. */
  readonly #unwanted = new Map<string, RedisClient>();
  #ending = false;

  constructor(topology: Topology, listener: ChannelListener, timeout: number) {
    this.#topology = topology;
    this.#listener = listener;
    this.#timeout = timeout;
  }

  /** Whether the channel is subscribed to, on a connection that is open and leads to its owner. */
  has(channel: string): boolean {
    const client = this.#clients.get(channel);
    return client !== undefined && client === this.#topology.ownerOf(channel)?.subscriber.client;
  }

  async add(channel: string): Promise<void> {
    const deadline = performance.now() + this.#timeout;
    const before = this.#clients.get(channel) ?? this.#unwanted.get(channel);
    this.#clients.delete(channel);
    this.#unwanted.delete(channel);
    if (before !== undefined) await unsubscribe(before, channel);
    await this.#topology
      .route(channel, {
        repeatable: true,
        prepare: connect,
        run: async (node) => {
          const client = await connect(node);
          await client.subscribe(channel, this.#listener);
          this.#clients.set(channel, client);
        },
        shouldGiveUp: () => performance.now() > deadline,
      })
      .catch(rethrowForRead);
  }

  delete(channel: string): void {
    const client = this.#clients.get(channel);
    this.#clients.delete(channel);
    if (client === undefined) return;
    this.#unwanted.set(channel, client);
    if (!this.#ending) void this.#endUnwanted();
  }

  /** Redis has ended this subscription. */
  forget(channel: string): void {
    this.#clients.delete(channel);
  }

  /** A connection that only listens would never learn that its link is dead. */
  ping(): void {
    for (const { subscriber } of this.#topology.nodes) {
      if (subscriber.client === undefined) continue;
      subscriber
        .connect()
        .then((client) => client.send(['PING']))
        .catch(() => {});
    }
  }

  async #endUnwanted(): Promise<void> {
    this.#ending = true;
    while (this.#unwanted.size > 0) {
      const sent: Promise<unknown>[] = [];
      for (const [channel, client] of this.#unwanted) {
        this.#unwanted.delete(channel);
        if (sent.push(unsubscribe(client, channel)) === UNSUBSCRIBES_AT_ONCE) break;
      }
      await Promise.all(sent);
    }
    this.#ending = false;
  }
}

async function unsubscribe(client: RedisClient, channel: string): Promise<void> {
  // After a refusal the library would go on believing in the subscription, and never make it again.
  if (!client.ended) await client.unsubscribe(channel).catch((error: Error) => client.end(error));
}

const connect = (node: RedisNode): Promise<RedisClient> => node.subscriber.connect();
