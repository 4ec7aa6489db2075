import { type ClientEvents, type ClientSettings, RedisClient } from './client.ts';

/** The way to one Redis server: a client, which is replaced once it has failed. */
export class RedisConnection {
  readonly url: string;
  readonly #settings: ClientSettings;
  readonly #events: ClientEvents | undefined;
  #client: RedisClient | undefined;
  #opening: Promise<RedisClient> | undefined;
  #closed = false;

  constructor(url: string, settings: ClientSettings, events?: ClientEvents) {
    this.url = url;
    this.#settings = settings;
    this.#events = events;
  }

  /** The client that is open, or being opened. */
  get client(): RedisClient | undefined {
    return this.#client?.ended ? undefined : this.#client;
  }

  /** Makes one attempt to connect, unless it is connected. */
  connect(): Promise<RedisClient> {
    if (this.#closed) return Promise.reject(new Error('The connection is closed'));
    if (this.#opening === undefined || this.client === undefined) {
      const client = (this.#client = new RedisClient(this.url, this.#settings, this.#events));
      this.#opening = client.opened.then(() => client);
    }
    return this.#opening;
  }

  close(): void {
    this.#closed = true;
    this.#client?.end();
  }
}
