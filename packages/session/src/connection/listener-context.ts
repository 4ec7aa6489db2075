import type { Handler, Logger } from '@quayside/http-core';
import type { AsyncContext } from '@quayside/http-core/host';
import type { Tick } from '@quayside/http-core/timing';
import type { Settings } from './settings.ts';

/** What a listener gives each of its connections. */
export interface ListenerContext {
  readonly id: string;
  readonly handler: Handler;
  readonly settings: Settings;
  readonly logger: Logger;
  /** The async context in which the server was started. Every handler starts in it. */
  readonly context: AsyncContext;
  readonly closing: AbortSignal;
  /** `closing.aborted`, but cheap enough to ask for each request. */
  readonly stopping: boolean;
  /** A connection adds itself when it opens, and removes itself when it has closed. */
  add(connection: ManagedConnection): void;
  remove(connection: ManagedConnection): void;
}

/** What a listener asks of each of its connections, whatever the protocol. */
export interface ManagedConnection {
  /** Checks its timeouts. */
  tick(tick: Tick): void;
  /** Takes no new request, and closes once the replies that are owed have been sent. */
  drain(): void;
  destroy(): void;
}

/** A client does not retry what fails on a new connection, so a drain lets one grow this old before it counts as idle. */
export const FIRST_REQUEST_GRACE = 250;
