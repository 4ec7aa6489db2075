import type { UpgradedSocket } from '@quayside/http-core/host';
import { type AcceptedRequest, BasePeer, type Endpoint } from '../peer/base-peer.ts';
import { ABNORMAL, TRY_AGAIN_LATER } from '../peer/close-codes.ts';
import type { WebSocketPeer } from '../peer/peer.ts';
import type { Events } from '../peer/pump.ts';
import { envelopingEncoder } from './envelope.ts';
import { compressingEncoder, encodeClose, encodeMessage, encodePing, encodePong } from './frames.ts';
import type { Compression } from './extensions.ts';
import { Heartbeat } from './heartbeat.ts';
import { Inbox, type InboxOwner } from './inbox.ts';
import { Inflater } from './inflater.ts';
import type { WebSocketFault } from './protocol.ts';

export interface SocketEndpoint extends Endpoint {
  readonly maxMessageSize: number;
  message?(peer: WebSocketPeer, data: string | Uint8Array): unknown;
  gap?(peer: WebSocketPeer): unknown;
  readonly replay:
    | ((peer: WebSocketPeer, lastEventId: string) => Events | undefined | Promise<Events | undefined>)
    | undefined;
}

/** What the handshake has settled. */
export interface AcceptedHandshake extends AcceptedRequest {
  readonly protocol: string | undefined;
  readonly resumes: boolean;
  readonly compression: Compression | undefined;
}

/** A WebSocket peer: its heartbeat and its closing handshake (RFC 6455 §7). */
export class SocketPeer extends BasePeer<SocketEndpoint> implements WebSocketPeer, InboxOwner {
  readonly transport = 'websocket';
  readonly protocol: string | undefined;
  readonly #inbox: Inbox;
  readonly #heartbeat = new Heartbeat();
  /** What holds up the close: the client's close frame or, after the client's FIN, our own handler. */
  #awaiting: 'close' | 'handler' | undefined;
  /** For how long it has done so. */
  #waited = 0;

  constructor(endpoint: SocketEndpoint, socket: UpgradedSocket, handshake: AcceptedHandshake) {
    const { protocol, resumes, compression } = handshake;
    const encoder = compression === undefined ? encodeMessage : compressingEncoder(compression.windowBits);
    super(endpoint, handshake, socket, resumes ? envelopingEncoder(encoder) : encoder);
    this.protocol = protocol;
    const { maxMessageSize } = endpoint;
    const inflater = compression && new Inflater(maxMessageSize, compression.clientTakesOverContext);
    this.#inbox = new Inbox(socket, this, maxMessageSize, inflater);
    socket.read(this.#inbox);
  }

  start(): void {
    this.#inbox.run(() => this.begin());
  }

  onGap(): void {
    if (this.closed) return;
    const { endpoint } = this;
    endpoint.registry.counts.gaps++;
    if (endpoint.gap === undefined) this.close(TRY_AGAIN_LATER, 'Events were missed');
    else void this.runCallback(() => endpoint.gap?.(this));
  }

  tick(elapsed: number): void {
    this.outbox.tick(elapsed);
    const { settings } = this.endpoint.registry;
    if (this.#awaiting !== undefined) {
      // Until what we have sent has left, it is the send timeout that runs.
      if (this.queued === 0 && (this.#waited += elapsed) > settings.closeTimeout) this.abort('');
      return;
    }
    if (this.closed) return;
    const due = this.#heartbeat.tick(elapsed, settings, this.outbox, !this.#inbox.paused);
    if (due === 'expired') this.abort('No answer to a ping');
    else if (due === 'ping') this.write(encodePing(settings.heartbeatMessage ?? 'heartbeat'));
  }

  override terminate(): void {
    super.terminate();
    this.#inbox.discard();
  }

  beforeRead(): void {
    this.#heartbeat.heard();
    // An answer leaves as soon as the read is done, unless events may come in this turn to share its write.
    if (!this.hasTopics) this.outbox.cork();
  }

  afterRead(): void {
    this.outbox.uncork();
  }

  onMessage(data: string | Uint8Array): Promise<unknown> | undefined {
    if (this.#awaiting === 'handler') this.#waited = 0;
    return this.runCallback(() => this.skipFlushWait(this.endpoint.message?.(this, data)));
  }

  onPing(payload: Uint8Array): void {
    if (!this.closed) this.write(encodePong(payload));
  }

  onCloseFrame(code: number, reason: string): void {
    if (this.beginClosing(code, reason)) this.closeTransport(code, reason);
    // RFC 6455 §7.1.1: it is the server that closes the TCP connection.
    this.#hangUp();
  }

  onFault(err: WebSocketFault): void {
    const code = err.closeCode;
    this.log('debug', { err, code }, 'A WebSocket peer broke the protocol');
    if (this.beginClosing(code, err.message)) this.closeTransport(code, '');
    // The client may still be sending. To destroy the socket now would reset it before it has read why.
    void this.outbox.flushed().then(() => this.sink.end());
  }

  onFin(): void {
    if (this.#awaiting !== 'close') {
      this.#awaiting = 'handler';
      this.#waited = 0;
    }
    this.#inbox.afterInput(() => {
      this.beginClosing(ABNORMAL, '');
      this.#hangUp();
    });
  }

  onSocketClosed(): void {
    this.onDisconnect();
  }

  /** Messages wait until this has settled. */
  protected begin(): Promise<unknown> | undefined {
    return this.join();
  }

  protected closeTransport(code: number, reason: string): void {
    this.write(encodeClose(code, reason));
    this.#awaiting = 'close';
    this.#waited = 0;
    this.#inbox.discard();
  }

  protected override afterMessages(callback: () => void): void {
    this.#inbox.afterInput(callback);
  }

  #hangUp(): void {
    void this.outbox.flushed().then(() => {
      this.sink.end();
      this.sink.whenFlushed(() => this.abort(''));
    });
  }
}
