import type { Handler } from '@quayside/http-core';
import { AsyncContext, misuse } from '@quayside/http-core/host';
import { checkOptions, is } from '@quayside/http-core/options';
import { SERVER_RULES, type ServerOptions, type Settings, resolveSettings } from '../connection/settings.ts';
import { setupError } from '../setup-errors.ts';
import type { TlsOptions } from '../tls/options.ts';
import { LISTEN_RULES, type ListenOptions, checkAddress } from './address.ts';
import { type CloseOptions, type Listener, type ListenerOwner, OpenListener } from './listener.ts';

export type ServeOptions = ServerOptions & ListenOptions;

export interface Server {
  /** The URL of the first listener, with no slash at the end. */
  readonly url: string;
  /** The port of the first listener. */
  readonly port: number;
  /** The transport of the first listener. */
  readonly transport: 'native' | 'node';
  /** The listeners that have not closed. */
  readonly listeners: readonly Listener[];
  /** How many connections are open, on all listeners. */
  readonly connections: number;
  /** Adds a listener, with the server's handler unless it is given its own. */
  listen(options: ListenOptions & { readonly handler?: Handler | undefined }): Promise<Listener>;
  /** Reloads the TLS settings of the first listener. */
  reloadTls(tls: TlsOptions): void;
  /** Closes every listener gracefully. */
  close(options?: CloseOptions): Promise<void>;
}

/**
 * Starts a server, and resolves once it accepts connections.
 *
 * @example
 * const server = await serve(() => text('Hello'), { port: 3000 });
 * console.log(server.url);
 * await server.close();
 */
export async function serve(handler: Handler, options: ServeOptions = {}): Promise<Server> {
  if (typeof handler !== 'function')
    throw misuse('INVALID_OPTION', 'serve(): the handler must be a function');
  checkOptions('serve()', options, { ...LISTEN_RULES, ...SERVER_RULES });
  const listeners = new Listeners(resolveSettings(options));
  const first = await listeners.open('serve()', handler, options);
  return {
    url: first.url,
    port: first.port,
    transport: first.transport,
    get listeners() {
      return listeners.all;
    },
    get connections() {
      return listeners.connections;
    },
    async listen(more) {
      checkOptions('listen()', more, { ...LISTEN_RULES, handler: is.function });
      return listeners.open('listen()', more.handler ?? handler, {
        ...more,
        transport: more.transport ?? options.transport,
      });
    },
    reloadTls: (tls) => first.reloadTls(tls),
    close: (closeOptions) => listeners.close(closeOptions),
  };
}

const WARNING_INTERVAL = 60_000;

/** The listeners of one server, which share its settings and its cap on connections. */
class Listeners implements ListenerOwner {
  readonly settings: Settings;
  readonly context = new AsyncContext();
  all: readonly Listener[] = [];
  /** Those that are open and those that are opening. */
  readonly #ids = new Set<string>();
  #count = 0;
  #closing = false;
  #warnedAt = -Infinity;

  constructor(settings: Settings) {
    this.settings = settings;
  }

  get connections(): number {
    return this.all.reduce((sum, listener) => sum + listener.connections, 0);
  }

  async open(caller: string, handler: Handler, options: ListenOptions): Promise<Listener> {
    checkAddress(caller, options);
    const id = options.id ?? (this.#count === 0 ? 'default' : `listener-${this.#count + 1}`);
    if (this.#ids.has(id))
      throw misuse('INVALID_OPTION', `${caller}: option "id" is "${id}", which is taken`);
    this.#count++;
    this.#ids.add(id);
    const listener = new OpenListener(id, handler, this);
    try {
      if (!this.#closing) await this.context.run(() => listener.open(options));
      if (this.#closing) throw setupError('SERVER_CLOSED', 'The server has been closed');
    } catch (error) {
      await listener.close();
      throw error;
    }
    this.all = [...this.all, listener];
    return listener;
  }

  admit(): boolean {
    const { maxConnections, host } = this.settings;
    if (this.connections < maxConnections) return true;
    if (performance.now() - this.#warnedAt >= WARNING_INTERVAL) {
      this.#warnedAt = performance.now();
      host.logger.warn({ maxConnections }, 'New connections are being dropped: maxConnections is reached');
    }
    return false;
  }

  closed(listener: Listener): void {
    this.#ids.delete(listener.id);
    this.all = this.all.filter((other) => other !== listener);
  }

  async close(options: CloseOptions | undefined): Promise<void> {
    this.#closing = true;
    await Promise.all(this.all.map((listener) => listener.close(options)));
  }
}
