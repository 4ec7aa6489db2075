import { isIPv6 } from 'node:net';
import { ErrorReply } from '@redis/client';
import type { ClientSettings, RedisClient } from './client.ts';
import { RedisConnection } from './connection.ts';
import { SLOTS } from './key-slot.ts';

export interface SentinelOptions {
  /** The name under which the Sentinels monitor the primary. */
  readonly name: string;
  /** The URLs of more Sentinels, in case the first is down at start-up. */
  readonly urls?: readonly string[] | undefined;
  /** What the Sentinels themselves ask for. The user and password in the URL are those of Redis. */
  readonly username?: string | undefined;
  readonly password?: string | undefined;
}

export interface Layout {
  readonly kind: 'single' | 'cluster' | 'sentinel';
  /** The URL of the primary for each range of slots. */
  readonly ranges: readonly { readonly first: number; readonly last: number; readonly url: string }[];
}

type ClusterSlots = [first: number, last: number, ...nodes: [host: Buffer | null, port: number][]][];

/** `url` with another address. An empty host, which a node gives when it does not know its own, is not changed. */
export function withAddress(url: string, host: string, port: string | number): string {
  const changed = new URL(url);
  if (host !== '' && host !== '?') changed.hostname = isIPv6(host) ? `[${host}]` : host;
  changed.port = String(port);
  return changed.href;
}

export const wholeOf = (kind: Layout['kind'], url: string): Layout => ({
  kind,
  ranges: [{ first: 0, last: SLOTS - 1, url }],
});

/** Finds the primaries, by asking the nodes of a Cluster or the Sentinels. It learns of more to ask as it goes. */
export class Discovery {
  readonly #url: string;
  readonly #settings: ClientSettings;
  readonly #sentinel: SentinelOptions | undefined;
  readonly #seeds: readonly string[];
  #sources: readonly string[];
  #turn = 0;
  #connection: RedisConnection | undefined;
  #closed = false;

  constructor(url: string, settings: ClientSettings, sentinel: SentinelOptions | undefined) {
    this.#url = url;
    this.#settings = settings;
    this.#sentinel = sentinel;
    this.#sources = this.#seeds =
      sentinel === undefined
        ? [url]
        : [url, ...(sentinel.urls ?? [])].map((seed) => sentinelUrl(seed, sentinel));
  }

  /** Asks each source in turn until one answers. */
  async find(): Promise<Layout> {
    for (let left = this.#sources.length; ; left--) {
      try {
        if (this.#closed) throw new Error('The connection is closed');
        const source = this.#sources[this.#turn % this.#sources.length]!;
        const connection = (this.#connection ??= new RedisConnection(source, this.#settings));
        const client = await connection.connect();
        return await (this.#sentinel === undefined
          ? this.#askNode(client, connection.url)
          : this.#askSentinel(client, connection.url, this.#sentinel.name));
      } catch (error) {
        this.changeSource();
        if (left <= 1) throw error;
      }
    }
  }

  /** The source may be cut off from the others, and not know what they have decided. */
  changeSource(): void {
    this.#connection?.close();
    this.#connection = undefined;
    this.#turn++;
  }

  close(): void {
    this.#closed = true;
    this.changeSource();
  }

  async #askNode(client: RedisClient, source: string): Promise<Layout> {
    const slots = (await client.send(['CLUSTER', 'SLOTS']).catch((error: unknown) => {
      const alone = /cluster support disabled|unknown command|not allowed|^NOPERM/i;
      if (error instanceof ErrorReply && alone.test(error.message)) return undefined;
      throw error;
    })) as ClusterSlots | undefined;
    if (slots === undefined) return wholeOf('single', this.#url);
    if (slots.length === 0) throw new Error('The Cluster has no slots assigned');
    const ranges = slots.map(([first, last, ...nodes]) => {
      const urls = nodes.map(([host, port]) => withAddress(source, String(host ?? ''), port));
      return { first, last, url: urls[0]!, urls };
    });
    this.#learn(ranges.flatMap(({ urls }) => urls));
    return { kind: 'cluster', ranges };
  }

  async #askSentinel(client: RedisClient, source: string, name: string): Promise<Layout> {
    const address = (await client.send(['SENTINEL', 'GET-MASTER-ADDR-BY-NAME', name])) as Buffer[] | null;
    if (address === null) throw new Error(`The Sentinel monitors no primary named ${JSON.stringify(name)}`);
    const others = (await client.send(['SENTINEL', 'SENTINELS', name])) as Buffer[][];
    this.#learn(
      others.map((list) => {
        const fields = list.map(String);
        return withAddress(source, fields[fields.indexOf('ip') + 1]!, fields[fields.indexOf('port') + 1]!);
      }),
    );
    return wholeOf('sentinel', withAddress(this.#url, String(address[0]), String(address[1])));
  }

  #learn(sources: readonly string[]): void {
    this.#sources = [...new Set([...this.#seeds, ...sources])];
  }
}

function sentinelUrl(seed: string, { username = '', password = '' }: SentinelOptions): string {
  const url = new URL(seed);
  url.username = encodeURIComponent(username);
  url.password = encodeURIComponent(password);
  url.pathname = '';
  return url.href;
}
