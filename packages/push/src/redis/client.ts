import { type Socket, connect, isIP } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { startClock } from '@quayside/http-core/timing';
import { RESP_TYPES, createClient } from '@redis/client';
import { spoilsConnection } from './replies.ts';

export type Command = (string | Buffer)[];
export type ChannelListener = (message: Buffer, channel: Buffer) => void;

export interface ClientSettings {
  readonly tls: ConnectionOptions | undefined;
  /** The silence after which Redis is taken to be gone. */
  readonly storeTimeout: number;
}

export interface ClientEvents {
  onEnd?(): void;
  /** Redis has ended a subscription, as its slot has moved. */
  onChannelMoved?(channel: string): void;
}

interface Client {
  readonly isOpen: boolean;
  connect(): Promise<unknown>;
  sendCommand(command: Command, options?: typeof AS_BYTES): Promise<unknown>;
  sSubscribe(channel: string, listener: ChannelListener, asBytes: true): Promise<unknown>;
  sUnsubscribe(channel: string): Promise<unknown>;
  destroy(): void;
}

const AS_BYTES = { typeMapping: { [RESP_TYPES.BLOB_STRING]: Buffer } };
const TICKS_PER_TIMEOUT = 8;
/** The kernel hides how far a command has been sent, so it is given the time that it needs at this rate. */
const SLOWEST_BYTES_PER_MS = 256;

/**
 * One socket to Redis, from its opening to its first failure. The library's own reconnecting is off, since
 * it would hide from a reader that the log may have changed, and from a writer whether a command was sent.
 * A timeout measures silence, so a large reply on a slow link takes as long as it needs.
 */
export class RedisClient {
  readonly opened: Promise<void>;
  readonly #client: Client;
  readonly #events: ClientEvents;
  readonly #stopClock: () => void;
  #socket: Socket | undefined;
  #failure: Error | undefined;
  #failOpening: ((error: Error) => void) | undefined;
  #waiting = 0;
  #bytesRead = 0;
  #silence = 0;
  /** What the commands that wait may add to the timeout. */
  #allowance = 0;

  constructor(url: string, { tls, storeTimeout }: ClientSettings, events: ClientEvents = {}) {
    this.#events = events;
    this.#client = createClient({
      url,
      RESP: 2,
      disableClientInfo: true,
      socket: { ...this.#socketOptions(new URL(url), tls), reconnectStrategy: false, connectTimeout: 0 },
      commandOptions: { timeout: undefined },
    })
      .on('error', (error: Error) => this.end(error))
      .on('sharded-channel-moved', (channel: string) => events.onChannelMoved?.(channel));
    const period = Math.ceil(storeTimeout / TICKS_PER_TIMEOUT);
    this.#stopClock = startClock(globalThis, period, () => this.#tick(period, storeTimeout));
    this.opened = this.#await(
      new Promise((resolve, reject) => {
        this.#failOpening = reject;
        // A server that is still loading its data takes connections, but refuses commands.
        this.#client
          .connect()
          .then(() => this.#client.sendCommand(['PING']))
          .then(resolve, reject);
      }),
    ).then(
      () => {},
      (error: Error) => {
        this.end(error);
        throw error;
      },
    );
  }

  get ended(): boolean {
    return this.#failure !== undefined;
  }

  get bytesRead(): number {
    return this.#socket?.bytesRead ?? 0;
  }

  /** Strings in the reply come as bytes. `blocking` is how long the command itself may wait. */
  send(command: Command, blocking = 0): Promise<unknown> {
    const size = command.reduce((sum, argument) => sum + argument.length, 0);
    return this.#await(this.#client.sendCommand(command, AS_BYTES), blocking + size / SLOWEST_BYTES_PER_MS);
  }

  subscribe(channel: string, listener: ChannelListener): Promise<unknown> {
    return this.#await(this.#client.sSubscribe(channel, listener, true));
  }

  unsubscribe(channel: string): Promise<unknown> {
    return this.#await(this.#client.sUnsubscribe(channel));
  }

  /** The commands that wait are rejected with `cause`. */
  end(cause = new Error('The connection is closed')): void {
    if (this.ended) return;
    this.#failure = cause;
    this.#stopClock();
    this.#failOpening?.(cause);
    if (this.#client.isOpen) this.#client.destroy();
    this.#socket?.destroy();
    this.#events.onEnd?.();
  }

  // The library hides its socket, which alone shows that a reply is arriving. Each branch gets hold of it.
  #socketOptions({ protocol, hostname, port }: URL, tls: ConnectionOptions | undefined): object {
    const keep = (socket: Socket): Socket => (this.#socket = socket.on('error', () => {}));
    if (protocol === 'redis:') {
      return {
        construct(this: Socket, done: () => void) {
          keep(this);
          done();
        },
      };
    }
    const host = hostname.replace(/^\[|\]$/g, '');
    const socket = keep(
      connect({ ...tls, host, port: Number(port || 6379), noDelay: true, keepAlive: true }),
    );
    return { servername: isIP(host) ? undefined : host, ...tls, socket, tls: true };
  }

  async #await(reply: Promise<unknown>, allowance = 0): Promise<unknown> {
    if (this.#waiting++ === 0) this.#silence = this.#allowance = 0;
    this.#allowance = Math.max(this.#allowance, allowance);
    try {
      return await reply;
    } catch (error) {
      const cause = this.#failure ?? error;
      if (spoilsConnection(error)) this.end(error as Error);
      throw cause;
    } finally {
      this.#waiting--;
    }
  }

  #tick(period: number, timeout: number): void {
    const { bytesRead } = this;
    this.#silence = bytesRead === this.#bytesRead && this.#waiting > 0 ? this.#silence + period : 0;
    this.#bytesRead = bytesRead;
    if (this.#silence > timeout + this.#allowance)
      this.end(new Error(`Redis has been silent for ${timeout} ms`));
  }
}
