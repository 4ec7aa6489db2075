import type { Socket } from 'node:net';
import { Connection, type Reply } from '../wire/connection.ts';
import { dial } from '../wire/dial.ts';
import { Http2Client } from '../wire/http2/client.ts';
import { formatRequest, type RequestParts } from '../wire/request.ts';
import type { WireEvent } from '../wire/transcript.ts';
import type { Settings } from './settings.ts';
import { fail, skip } from './verdict.ts';

export interface Request extends RequestParts {
  /** The URL under test unless given. */
  url?: URL;
}

type Discover<T> = (probe: Probe) => Promise<T>;

/** What the checks of one run have found out about the server, by the function that found it. */
export type Discoveries = Map<Discover<unknown>, { probe: Probe; result: Promise<unknown> }>;

const KEPT_CONNECTIONS = 6;

/** A check's way to the server. It records what crosses its connections, and closes them afterwards. */
export class Probe {
  readonly settings: Settings;
  readonly #discoveries: Discoveries;
  readonly #connections: (Connection | Http2Client)[] = [];
  readonly #forks: Probe[] = [];
  #evidence: Probe | undefined;
  #origin: string | undefined;
  #closed = false;

  constructor(settings: Settings, discoveries: Discoveries) {
    this.settings = settings;
    this.#discoveries = discoveries;
  }

  /** The URL under test. */
  get url(): URL {
    return this.settings.url;
  }

  /** The value of a section's flag, if it was given. */
  flag(name: string): string | undefined {
    return this.settings.flags[name];
  }

  /** The URL that a section's flag gives, with ws and wss as http and https. Without it, the check is skipped. */
  urlFlag(name: string): URL {
    const url = new URL(this.flag(name) ?? skip(`needs --${name}`), this.url);
    url.protocol = url.protocol.replace('ws', 'http');
    return url;
  }

  /** Where the latest connection went, or was meant to go. */
  get origin(): string | undefined {
    return this.#origin ?? this.#evidence?.origin;
  }

  async connect(url = this.url): Promise<Connection> {
    return this.#keep(new Connection(await this.#dial(url, 'http/1.1'), this.settings));
  }

  /** A connection for HTTP/2, on which not even the preface has been sent. */
  async connectHttp2(): Promise<Http2Client> {
    return this.#keep(new Http2Client(await this.#dial(this.url, 'h2'), this.settings));
  }

  /** The bytes of a request, as a Latin-1 string. */
  format(request: Request = {}): string {
    return formatRequest(request.url ?? this.url, request);
  }

  /** Opens a connection and sends a request on it. */
  async send(request: Request = {}): Promise<Connection> {
    const connection = await this.connect(request.url);
    connection.send(this.format(request));
    return connection;
  }

  /** One request and its whole reply, on a connection of their own. */
  async exchange(request: Request = {}): Promise<Reply> {
    const connection = await this.send(request);
    const reply = await connection.reply(request.method);
    connection.destroy();
    return reply;
  }

  /** Calls `discover` once in a run, however many checks ask. A skip or a failure in it applies to them all. */
  async once<T>(discover: Discover<T>): Promise<T> {
    let discovery = this.#discoveries.get(discover);
    if (!discovery) {
      const probe = this.fork();
      discovery = { probe, result: discover(probe).finally(() => probe.close()) };
      this.#discoveries.set(discover, discovery);
    }
    const earlier = this.#evidence;
    this.#evidence = discovery.probe;
    const value = await discovery.result;
    this.#evidence = earlier;
    return value as T;
  }

  /** A probe with connections and a record of its own, which closes with this one at the latest. */
  fork(): Probe {
    const fork = new Probe(this.settings, this.#discoveries);
    fork.#closed = this.#closed;
    this.#forks.push(fork);
    return fork;
  }

  /** Shows the record of a fork as part of this one. */
  cite(fork: Probe): void {
    this.#evidence = fork;
  }

  /** What crossed the latest connections. */
  transcripts(): WireEvent[][] {
    const own = this.#connections.slice(-KEPT_CONNECTIONS).map(({ transcript }) => transcript.events());
    return [...own, ...(this.#evidence?.transcripts() ?? [])];
  }

  close(): void {
    this.#closed = true;
    for (const connection of this.#connections) connection.destroy();
    for (const fork of this.#forks) fork.close();
  }

  #dial(url: URL, protocol: string): Promise<Socket> {
    this.#origin = url.origin;
    return dial(url, this.settings, [protocol]).catch((error: Error) => fail('a connection', error.message));
  }

  #keep<Kept extends Connection | Http2Client>(connection: Kept): Kept {
    if (this.#closed) {
      connection.destroy();
      throw new Error('The check has already ended');
    }
    this.#connections.push(connection);
    return connection;
  }
}
