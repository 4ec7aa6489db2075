import type { Socket } from 'node:net';
import type { Handler, Logger } from '@quayside/http-core';
import { HostConnection } from '@quayside/http-core/host';
import { checkOptions } from '@quayside/http-core/options';
import type { Tick } from './clock.ts';
import { announceClose } from './events.ts';
import { type Settings, TIMEOUT } from './settings.ts';

/** What a listener gives each of its connections. */
export interface Site {
  readonly id: string;
  readonly handler: Handler;
  readonly settings: Settings;
  readonly logger: Logger;
  readonly closing: AbortSignal;
  /** `closing.aborted`, but cheap enough to ask for each request. */
  readonly stopping: boolean;
  /** A connection joins when it opens, and leaves when it has closed. */
  join(member: Member): void;
  leave(member: Member): void;
}

/** What a listener asks of each of its connections, whatever the protocol. */
export interface Member {
  tick(tick: Tick): void;
  /** Takes no new request, and closes once the replies that are owed have been sent. */
  drain(): void;
  destroy(): void;
}

/** `request.connection` on this server. */
export class ServerConnection extends HostConnection {
  readonly #member: { keepAlive: boolean };
  #timeout: number | undefined;

  constructor(socket: Socket, site: Site, member: { keepAlive: boolean }) {
    super(socket, site);
    this.#member = member;
  }

  override get keepAlive(): boolean {
    return this.#member.keepAlive;
  }

  override set keepAlive(keepAlive: boolean) {
    this.#member.keepAlive = keepAlive;
  }

  override get timeout(): number | undefined {
    return this.#timeout;
  }

  override set timeout(timeout: number | undefined) {
    checkOptions('connection', { timeout }, { timeout: TIMEOUT });
    this.#timeout = timeout;
  }

  override closed(): void {
    super.closed();
    announceClose(this);
  }
}
