import { isIP } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionOptions } from 'node:tls';
import { RESP_TYPES, createClient } from '@redis/client';

const AS_BYTES = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };
const LONGEST_PAUSE = 1000;
const LONGEST_TIMER = 2 ** 31 - 1;

interface Client {
  readonly isReady: boolean;
  readonly isOpen: boolean;
  connect(): Promise<unknown>;
  sendCommand(command: (string | Buffer)[], options?: typeof AS_BYTES): Promise<unknown>;
  destroy(): void;
}

/**
 * One connection to Redis. The client's own reconnecting is off, since it would hide from the reader that
 * the log may have changed, and from the writer whether a command was ever sent.
 */
export class RedisConnection {
  readonly #url: string;
  readonly #tls: ConnectionOptions | undefined;
  readonly #timeout: number;
  readonly #closing = new AbortController();
  #client: Client | undefined;
  #failures = 0;

  constructor(url: string, tls: ConnectionOptions | undefined, timeout: number) {
    this.#url = url;
    this.#tls = tls;
    this.#timeout = timeout;
  }

  get closed(): boolean {
    return this.#closing.signal.aborted;
  }

  /** Makes one attempt to connect, unless it is connected. */
  async connect(): Promise<void> {
    if (this.#client?.isReady) return;
    this.#drop();
    const client = (this.#client = this.#create());
    // A server that is still loading its data takes connections, but refuses commands.
    await this.#within(
      0,
      client.connect().then(() => client.sendCommand(['PING'])),
    );
  }

  /** Strings in the reply come as bytes. `blocking` is how long the command itself may wait. */
  async send(command: (string | Buffer)[], blocking = 0): Promise<unknown> {
    if (this.#client === undefined) throw new Error('The connection is closed');
    const reply = await this.#within(blocking, this.#client.sendCommand(command, AS_BYTES));
    this.#failures = 0;
    return reply;
  }

  /** Waits before another attempt: longer after each failure, and by chance, so that processes spread out. */
  async backOff(): Promise<void> {
    const pause = Math.min(LONGEST_PAUSE, 25 * 2 ** this.#failures++, this.#timeout / 4);
    await sleep(pause * (0.5 + Math.random() / 2), undefined, { signal: this.#closing.signal }).catch(
      () => {},
    );
  }

  close(): void {
    this.#closing.abort();
    this.#drop();
  }

  #create(): Client {
    const { protocol, hostname } = new URL(this.#url);
    const socket = { reconnectStrategy: false, connectTimeout: this.#timeout } as const;
    const servername = hostname.startsWith('[') || isIP(hostname) ? undefined : hostname;
    return createClient({
      url: this.#url,
      RESP: 2,
      socket: protocol === 'rediss:' ? { servername, ...this.#tls, ...socket, tls: true } : socket,
      commandOptions: { timeout: undefined },
    }).on('error', () => {
      // The command or the attempt to connect that it concerns is rejected with it too.
    });
  }

  /** After any failure the connection is given up: it may be dead with no sign, or lead to a former primary. */
  async #within<Reply>(extra: number, reply: Promise<Reply>): Promise<Reply> {
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const expire = (): void => reject(new Error(`Redis has not answered within ${this.#timeout} ms`));
      // One more turn lets a reply be read that came while the event loop was blocked.
      timer = setTimeout(() => setImmediate(expire), Math.min(this.#timeout + extra, LONGEST_TIMER));
    });
    try {
      return await Promise.race([reply, late]);
    } catch (error) {
      this.#drop();
      throw error;
    } finally {
      clearTimeout(timer);
    }
  }

  #drop(): void {
    if (this.#client?.isOpen) this.#client.destroy();
    this.#client = undefined;
  }
}
