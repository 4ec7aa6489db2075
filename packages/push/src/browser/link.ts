import { socketUrl, withLastEventId } from './address.ts';
import { ABNORMAL, LinkConnection, startTimer } from './connection.ts';
import { linkFailure, linkMisuse } from './errors.ts';
import { type Payload, SizedQueue, sizeOf, toPayload } from './queue.ts';
import { type LinkSettings, linkSettings } from './settings.ts';
import { CONTROL_EVENT, type Envelope } from './subprotocol.ts';
import type { Link, LinkEvent, LinkOptions, LinkState } from './types.ts';

/** A connection that has lasted this long has worked, and the back-off starts again. */
const STABLE_AFTER = 1000;
const NORMAL = 1000;
const GOING_AWAY = 1001;

/**
 * Connects to a `websocket({ resume: true })` route. The link reconnects by itself, and gives each event once and in
 * order, or else a `gap`. A function is asked for the URL before each attempt.
 *
 * @example
 * const link = connect('wss://example.com/ws');
 * link.send('hello');
 * for await (const { type, data } of link) console.log(type, data);
 */
export function connect(
  url: string | URL | (() => string | URL | Promise<string | URL>),
  options: LinkOptions = {},
): Link {
  const settings = linkSettings(options);
  if (typeof url === 'function') return new ResumingLink(async () => socketUrl(await url()), settings);
  const fixed = socketUrl(url);
  return new ResumingLink(async () => fixed, settings);
}

/**
 *     connecting -> open -> waiting or paused -> connecting ...
 *
 * A failed attempt goes from `connecting` to `waiting`, and `closed` can follow any state.
 */
class ResumingLink implements Link {
  state: LinkState = 'connecting';
  protocol: string | undefined;
  readonly #locate: () => Promise<URL>;
  readonly #settings: LinkSettings;
  readonly #unread = new SizedQueue<LinkEvent>();
  readonly #unsent = new SizedQueue<{ data: Payload }>();
  readonly #onAbort = (): void => this.close();
  readonly #waiting: (() => void)[] = [];
  #connection: LinkConnection | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  /** The id after all that has been received, and that before the first unread event. */
  #receivedId: string | undefined;
  #readId = '';
  #error: Error | undefined;
  #retries = 0;
  #openedAt = 0;
  #progressed = false;

  constructor(locate: () => Promise<URL>, settings: LinkSettings) {
    this.#locate = locate;
    this.#settings = settings;
    this.#receivedId = settings.lastEventId;
    if (settings.signal?.aborted) {
      this.state = 'closed';
    } else {
      settings.signal?.addEventListener('abort', this.#onAbort);
      this.#connect();
    }
  }

  get lastEventId(): string {
    return this.#unread.length > 0 ? this.#readId : (this.#receivedId ?? '');
  }

  get queued(): number {
    return this.#unsent.length;
  }

  send(value: unknown): void {
    const data = toPayload(value);
    if (this.state === 'closed') throw linkFailure('LINK_CLOSED', 'The link is closed');
    const connection = this.state === 'open' && this.#connection?.writable ? this.#connection : undefined;
    const waiting = connection?.buffered ?? this.#unsent.size;
    const { maxQueueSize } = this.#settings;
    if (waiting > 0 && waiting + sizeOf(data) > maxQueueSize) {
      throw linkFailure('QUEUE_FULL', `More than ${maxQueueSize} bytes would wait to be sent`);
    }
    if (connection === undefined) this.#unsent.push({ data });
    else connection.send(data);
  }

  close(code = NORMAL, reason = ''): void {
    const allowed = code === NORMAL || (Number.isInteger(code) && code >= 3000 && code <= 4999);
    if (!allowed || new TextEncoder().encode(reason).length > 123) {
      throw linkMisuse('INVALID_CLOSE', 'A close takes 1000 or 3000-4999, and a reason of up to 123 bytes');
    }
    this.#receivedId = this.lastEventId;
    this.#unread.clear();
    if (this.state === 'closed') return;
    this.#connection?.close(code, reason);
    this.#end(undefined);
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<LinkEvent> {
    try {
      while (this.state !== 'closed' || this.#unread.length > 0) {
        const event = this.#unread.shift();
        if (event !== undefined) {
          this.#readId = event.id;
          yield event;
        } else if (this.state === 'paused') this.#reconnect();
        else await new Promise<void>((resolve) => this.#waiting.push(resolve));
      }
      if (this.#error !== undefined) throw this.#error;
    } finally {
      this.close();
    }
  }

  #connect(): void {
    this.#progressed = false;
    const locate = async (): Promise<string> => {
      const url = await this.#locate();
      return withLastEventId(url, (this.#receivedId ??= url.searchParams.get('lastEventId') ?? ''));
    };
    this.#connection = new LinkConnection(locate, this.#settings, this.#connection?.patience ?? 1, {
      onEnvelope: (envelope) => this.#onEnvelope(envelope),
      onLost: (code, reason) => this.#onLost(code, reason),
    });
  }

  #reconnect(): void {
    this.#connect();
    this.#enter('connecting');
  }

  #onEnvelope({ id, event: type = 'message', data }: Envelope): void {
    const connection = this.#connection!;
    const moved = id !== undefined && id !== this.#receivedId;
    this.#readId = this.lastEventId;
    this.#receivedId = id ?? this.#receivedId;
    if (type !== CONTROL_EVENT) {
      this.#unread.push({ type, id: this.#receivedId ?? '', data });
      this.#wake();
      if (moved) this.#progressed = true;
    }
    if (this.#unread.length > 1 && this.#unread.size > this.#settings.maxQueueSize) {
      // A browser cannot stop reading a socket. So we leave, and the hub's history keeps what follows.
      connection.close(NORMAL, 'Too many unread events');
      this.#enter('paused');
    } else if (id !== undefined && this.state === 'connecting') {
      // Only with an id to come back with is the link sure to miss nothing.
      this.#openedAt = Date.now();
      this.protocol = connection.protocol;
      while (connection.writable && this.#unsent.length > 0) connection.send(this.#unsent.shift()!.data);
      this.#enter('open');
    }
  }

  #onLost(closeCode: number, reason: string): void {
    const { shouldReconnect, maxRetries, reconnectInterval, maxReconnectInterval } = this.#settings;
    const message = `The connection ended with ${closeCode}${reason && `: ${reason}`}`;
    const cause = linkFailure('DISCONNECTED', message, { closeCode, reason });
    try {
      if (!shouldReconnect(closeCode, reason)) return this.#end(closeCode === NORMAL ? undefined : cause);
    } catch (error) {
      return this.#end(error as Error);
    }
    if (this.state === 'closed') return;
    // A server that accepts and then fails at once must be backed off from too.
    const interrupted = this.#progressed && (closeCode === ABNORMAL || closeCode === GOING_AWAY);
    if (this.state === 'open' && (interrupted || Date.now() - this.#openedAt >= STABLE_AFTER))
      this.#retries = 0;
    if (this.#retries >= maxRetries) {
      return this.#end(linkFailure('RETRIES_EXHAUSTED', `Gave up at maxRetries. ${message}`, { cause }));
    }
    const pause =
      this.#retries && Math.min(reconnectInterval * 2 ** (this.#retries - 1), maxReconnectInterval);
    this.#retries++;
    this.#timer = startTimer(() => this.#reconnect(), (pause * (1 + Math.random())) / 2);
    this.#enter('waiting', cause);
  }

  #end(error: Error | undefined): void {
    this.#error = error;
    clearTimeout(this.#timer);
    this.#settings.signal?.removeEventListener('abort', this.#onAbort);
    this.#wake();
    this.#enter('closed', error);
  }

  #wake(): void {
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  /** The last step of each change, since the hook may call the link, or throw. */
  #enter(state: LinkState, error?: Error): void {
    this.state = state;
    this.#settings.onState?.(state, error);
  }
}
