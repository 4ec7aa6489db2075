import type { Payload } from './queue.ts';
import type { LinkSettings } from './settings.ts';
import { CONTROL_EVENT, type Envelope, RESUME_PROTOCOL, openEnvelope, withResume } from './subprotocol.ts';

/** What we use of the standard class. `ws` adds `terminate`. */
interface Socket {
  binaryType: string;
  readonly protocol: string;
  readonly readyState: number;
  readonly bufferedAmount: number;
  onopen: (() => void) | null;
  onmessage: ((event: { data: string | ArrayBuffer }) => void) | null;
  onerror: ((event: { message?: string }) => void) | null;
  onclose: ((event: { code: number; reason: string }) => void) | null;
  send(data: Payload): void;
  close(code?: number, reason?: string): void;
  terminate?(): void;
}

export interface ConnectionOwner {
  onEnvelope(envelope: Envelope): void;
  /** Comes at most once, and not after `close()`. */
  onLost(code: number, reason: string): void;
}

export const ABNORMAL = 1006;
const OPEN = 1;
const MAX_PATIENCE = 16;

/** A longer time would make the timer fire at once. */
export function startTimer(action: () => void, delay: number): ReturnType<typeof setTimeout> {
  return setTimeout(action, Math.min(delay, 2 ** 31 - 1));
}

/** One WebSocket of a link, watched for silence. */
export class LinkConnection {
  /** The app's subprotocol. */
  protocol: string | undefined;
  /**
   * Multiplies the idle timeout, and is handed on to the next connection. One long message on a slow link looks like
   * silence, so a timeout doubles it, until an event or a later heartbeat gets through.
   */
  patience: number;
  readonly #owner: ConnectionOwner;
  #socket: Socket | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #closed = false;

  constructor(
    locate: () => Promise<string>,
    settings: LinkSettings,
    patience: number,
    owner: ConnectionOwner,
  ) {
    this.patience = patience;
    this.#owner = owner;
    this.#timer = startTimer(() => this.#lose(ABNORMAL, 'No answer in time'), settings.connectTimeout);
    locate()
      .then((url) => this.#closed || this.#open(url, settings))
      .catch((error: unknown) => this.#lose(ABNORMAL, String(error)));
  }

  /** False from the server's close frame on, when a socket drops what it is given. */
  get writable(): boolean {
    return this.#socket?.readyState === OPEN;
  }

  get buffered(): number {
    return this.#socket?.bufferedAmount ?? 0;
  }

  send(data: Payload): void {
    this.#socket?.send(data);
  }

  close(code?: number, reason?: string): void {
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#socket?.close(code, reason);
  }

  #open(url: string, { WebSocket, protocols, idleTimeout }: LinkSettings): void {
    const offers = new Set([...protocols, ...protocols.map(withResume), RESUME_PROTOCOL]);
    const socket = (this.#socket = new WebSocket(url, [...offers]) as Socket);
    let heartbeatInterval = Infinity;
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => {
      this.protocol = protocols.find((name) => withResume(name) === socket.protocol);
      if (!socket.protocol.startsWith(RESUME_PROTOCOL))
        this.#lose(ABNORMAL, 'The route lacks "resume: true"');
    };
    socket.onmessage = ({ data }) => {
      if (this.#closed) return;
      const envelope = openEnvelope(data);
      const isControl = envelope.event === CONTROL_EVENT;
      const isHeartbeat = isControl && envelope.data !== '';
      if (isHeartbeat ? heartbeatInterval < Infinity : !isControl && envelope.id !== undefined)
        this.patience = 1;
      if (isHeartbeat) heartbeatInterval = Number(envelope.data);
      clearTimeout(this.#timer);
      const limit = (idleTimeout ?? 2 * heartbeatInterval + 1000) * this.patience;
      this.#timer = startTimer(() => this.#onSilence(), limit);
      this.#owner.onEnvelope(envelope);
    };
    // Some versions of Node's WebSocket report a failed handshake with no `close`.
    socket.onerror = ({ message }) => this.#lose(ABNORMAL, message || 'The connection failed');
    socket.onclose = ({ code, reason }) => this.#lose(code, reason);
  }

  #onSilence(): void {
    this.patience = Math.min(2 * this.patience, MAX_PATIENCE);
    this.#lose(ABNORMAL, 'The server has fallen silent');
  }

  #lose(code: number, reason: string): void {
    if (this.#closed) return;
    this.close();
    // A closing handshake on a dead link would keep a Node process alive.
    this.#socket?.terminate?.();
    this.#owner.onLost(code, reason);
  }
}
