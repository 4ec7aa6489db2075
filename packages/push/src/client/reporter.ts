import type { Logger } from '@quayside/http-core';
import { AsyncContext, logSafely } from '@quayside/http-core/host';
import { EventClientError, messageOf, type Warning } from './errors.ts';
import type { ClientEvents, ReceivedEvent } from './types.ts';

type Events = ClientEvents<unknown>;

interface Registration {
  listener: (value: never) => unknown;
  once: boolean;
  /** The async context of the code that added the listener. */
  context: AsyncContext;
}

export const NAMES = [
  'event',
  'message',
  'comment',
  'state',
  'open',
  'disconnect',
  'retry',
  'error',
  'close',
  'warning',
  'sent',
  'received',
] satisfies (keyof Events)[];

const takesEvents = (name: string) => name === 'message' || name.startsWith('event');

/** Tells listeners and the logger what happens. A listener that throws is logged, and harms no other. */
export class ClientReporter {
  readonly #logger: Logger | undefined;
  readonly #url: string;
  readonly #loggerContext = new AsyncContext();
  // A list is replaced and never changed, so a listener may add or remove others while it is called.
  readonly #listeners = new Map<string, readonly Registration[]>();
  #eventListeners = 0;

  constructor(logger: Logger | undefined, url: string) {
    this.#logger = logger;
    this.#url = url;
  }

  /** Whether anyone listens for the server's events. */
  get hasEventListeners(): boolean {
    return this.#eventListeners > 0;
  }

  add(name: string, listener: Registration['listener'], once: boolean): void {
    if (!(NAMES as string[]).includes(name) && !String(name).startsWith('event:')) {
      const message = `The client has no "${name}". For the server's events of that name, listen for "event:${name}"`;
      throw new EventClientError('INVALID_LISTENER', message);
    }
    if (typeof listener !== 'function') {
      throw new EventClientError('INVALID_LISTENER', `The listener for "${name}" must be a function`);
    }
    this.#replace(name, (list) => [...list, { listener, once, context: new AsyncContext() }]);
  }

  remove(name: string, listener: Registration['listener']): void {
    this.#replace(name, (list) => list.filter((other) => other.listener !== listener));
  }

  /** Returns whether anyone listened. */
  emit<Name extends keyof Events>(name: Name, value: Events[Name]): boolean {
    const list = this.#listeners.get(name);
    if (!list) return false;
    const failed = (err: unknown) => this.log('error', `A listener for "${name}" threw`, { err });
    for (const registration of list) {
      if (registration.once) this.#replace(name, (now) => now.filter((other) => other !== registration));
      try {
        const result = registration.context.run(registration.listener, value as never);
        if (result instanceof Promise) result.catch(failed);
      } catch (error) {
        failed(error);
      }
    }
    return true;
  }

  deliver(event: ReceivedEvent<unknown>): void {
    if (!this.hasEventListeners) return;
    this.emit('event', event);
    this.emit(`event:${event.type}`, event);
    if (event.type === 'message') this.emit('message', event);
  }

  warn(warning: Warning): void {
    this.log('warn', warning.message, { code: warning.code }, this.emit('warning', warning));
  }

  /** Without a logger, trouble goes to stderr, unless the program has `heard` of it in another way. */
  log(level: keyof Logger, message: string, details: Record<string, unknown> = {}, heard = false): void {
    const logger = this.#logger;
    if (logger) {
      this.#loggerContext.run(() => logSafely(logger, level, { url: this.#url, ...details }, message));
    } else if (!heard && (level === 'warn' || level === 'error')) {
      const { err } = details;
      const cause = err === undefined || message.includes(messageOf(err)) ? [] : [err];
      console.error('%s', `SSE client of ${this.#url}: ${message}`, ...cause);
    }
  }

  #replace(name: string, change: (list: readonly Registration[]) => readonly Registration[]): void {
    const before = this.#listeners.get(name) ?? [];
    const after = change(before);
    if (takesEvents(name)) this.#eventListeners += after.length - before.length;
    if (after.length > 0) this.#listeners.set(name, after);
    else this.#listeners.delete(name);
  }
}
