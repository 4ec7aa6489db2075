import { AsyncContext } from '@quayside/http-core/host';
import { type ConnectionOwner, type ConnectionSettings, UpstreamConnection } from './connection.ts';
import { type ConnectSettings, UpstreamConnector } from './connector.ts';

export interface UpstreamPoolSettings extends ConnectSettings, ConnectionSettings {
  readonly keepAliveTimeout?: number | undefined;
}

const KEEP_ALIVE_TIMEOUT = 4000;
const MAX_ANNOUNCED_TIMEOUT = 600_000;
/** How long before the upstream's announced time we close, so that no request meets its FIN on the way. */
const CLOSING_MARGIN = 2000;

type AcquiredConnection = UpstreamConnection | Promise<UpstreamConnection>;

/**
 * The connections to one upstream that carry no request. They do not keep the process alive.
 *
 * One that has just been released waits for the event loop to poll once more. A FIN or stray bytes
 * close behind its reply are then seen, and do not fail the next request or pass for its reply.
 */
export class UpstreamPool implements ConnectionOwner {
  readonly #connector: UpstreamConnector;
  readonly #settings: UpstreamPoolSettings;
  /** Sockets outlive the request that needed them, so they are opened outside its context. */
  readonly #context = new AsyncContext();
  /** The last to be used is the first to be taken, which lets the rest expire. */
  readonly #idle: { readonly connection: UpstreamConnection; readonly timer: NodeJS.Timeout }[] = [];
  #awaitingPoll = 0;
  /** Requests that wait for a connection which has just been released. There is at most one for each. */
  readonly #waiters: ((connection: AcquiredConnection) => void)[] = [];

  constructor(url: URL, settings: UpstreamPoolSettings) {
    this.#connector = new UpstreamConnector(url, settings);
    this.#settings = { ...settings };
  }

  get keepsConnections(): boolean {
    return this.#settings.keepAliveTimeout !== 0;
  }

  acquire(): AcquiredConnection {
    const idle = this.#idle.pop();
    if (idle !== undefined) {
      clearTimeout(idle.timer);
      return idle.connection;
    }
    if (this.#waiters.length >= this.#awaitingPoll) return this.open();
    return new Promise((resolve) => this.#waiters.push(resolve));
  }

  /** A connection that nobody has used. */
  open(): Promise<UpstreamConnection> {
    return this.#context.run(
      async () => new UpstreamConnection(await this.#connector.connect(), this, this.#settings),
    );
  }

  release(connection: UpstreamConnection, keepAlive: string | null): void {
    const timeout = this.#timeoutFor(keepAlive);
    if (timeout <= 0) return connection.close();
    this.#awaitingPoll++;
    // The first immediate may run before the next poll. The second cannot.
    setImmediate(() => setImmediate(() => this.#makeAvailable(connection, timeout)));
  }

  forget(connection: UpstreamConnection): void {
    const index = this.#idle.findIndex((idle) => idle.connection === connection);
    if (index !== -1) clearTimeout(this.#idle.splice(index, 1)[0]?.timer);
  }

  #makeAvailable(connection: UpstreamConnection, timeout: number): void {
    this.#awaitingPoll--;
    const waiter = this.#waiters.shift();
    if (waiter !== undefined) waiter(connection.closed ? this.open() : connection);
    else if (!connection.closed)
      this.#idle.push({ connection, timer: setTimeout(() => connection.close(), timeout).unref() });
  }

  #timeoutFor(keepAlive: string | null): number {
    const { keepAliveTimeout } = this.#settings;
    const seconds = keepAlive === null ? undefined : /\btimeout=(\d+)/i.exec(keepAlive)?.[1];
    if (seconds === undefined) return keepAliveTimeout ?? KEEP_ALIVE_TIMEOUT;
    return Math.min(Number(seconds) * 1000 - CLOSING_MARGIN, keepAliveTimeout ?? MAX_ANNOUNCED_TIMEOUT);
  }
}
