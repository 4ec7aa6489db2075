// What a trial and the process of its server say to each other.
import type { HubOptions } from '@quayside/push';
import type { RedisBackplaneOptions } from '@quayside/push/redis';
import type { ServeOptions } from '@quayside/session';

/** It crosses to the other process as JSON. Whatever it leaves out has the product's default. */
export interface ServerSetup {
  readonly server?: ServeOptions;
  readonly hub?: HubOptions;
  /** The backplane of a server that runs without workers. */
  readonly redis?: RedisBackplaneOptions & { readonly url: string };
  /** The folder for `/files`. */
  readonly root?: string;
  readonly readTimeout?: number;
  /** The address that `/outside/scgi` and `/outside/http` forward to. */
  readonly outside?: string;
  readonly tls?: { readonly key: string; readonly cert: string };
  /** Runs workers that share a Redis, and serve only the origin and `/push`. */
  readonly workers?: { readonly count: number; readonly redis: string };
  /** The most descriptors that the process may open. */
  readonly descriptors?: number;
  /** The URL of a module whose `plant(app, name)` breaks the app, where `name` is the URL's fragment. */
  readonly plant?: string | undefined;
}

export interface Addresses {
  readonly main: string;
  readonly scgi?: string;
  /** A listener that answers every request with what it took that request to be. */
  readonly witness?: string;
  /** A listener that demands a PROXY header, takes HTTP/2 too, and answers with the client's address. */
  readonly proxied?: string;
  readonly secure?: string | undefined;
}

/** Sizes are in bytes, and are taken after a full garbage collection. */
export interface ResourceUsage {
  readonly heap: number;
  /** Buffers, and whatever else V8 accounts for outside its heap. */
  readonly external: number;
  readonly resident: number;
  readonly wasm: number;
  readonly descriptors: number;
}

export interface Answers {
  usage: ResourceUsage;
  /** The timers that survive a garbage collection, whether or not they keep the process alive. */
  timers: number;
  /** Milliseconds of CPU time so far. */
  cpu: number;
  connections: number;
  peers: number;
  workers: readonly number[];
  /** Closes the server, and gives the milliseconds that it took. */
  close: number;
}

export type Query = keyof Answers;
export type Responders = { readonly [Name in Query]?: () => Answers[Name] | Promise<Answers[Name]> };

export const KiB = 1024;
export const MiB = 1024 * KiB;
