import type { TlsDetails } from '@quayside/http-core';
import { type Addresses, HostConnection } from '@quayside/http-core/host';
import { checkOptions, is } from '@quayside/http-core/options';
import { publishClose } from './diagnostics.ts';
import type { ListenerContext } from './listener-context.ts';

/** `request.connection` on this server. */
export class ServerConnection extends HostConnection {
  readonly #listener: ListenerContext;
  #protocol: { keepAlive: boolean } | undefined;
  #timeout: number | undefined;

  constructor(
    addresses: Addresses,
    tls: TlsDetails | undefined,
    listener: ListenerContext,
    protocol: { keepAlive: boolean },
  ) {
    super(addresses, listener, tls);
    this.#listener = listener;
    this.#protocol = protocol;
  }

  override get keepAlive(): boolean {
    return this.#protocol?.keepAlive ?? false;
  }

  override set keepAlive(keepAlive: boolean) {
    if (this.#protocol !== undefined) this.#protocol.keepAlive = keepAlive;
  }

  override get timeout(): number | undefined {
    return this.#timeout;
  }

  override set timeout(timeout: number | undefined) {
    checkOptions('connection', { timeout }, { timeout: is.timeout });
    this.#timeout = timeout;
  }

  /** The connection has left HTTP, so `keepAlive` means nothing any more. */
  handOver(): void {
    this.#protocol = undefined;
  }

  override closed(): void {
    super.closed();
    this.#listener.context.run(publishClose, this);
  }
}
