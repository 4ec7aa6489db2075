import type { Duplex } from 'node:stream';
import type { HttpRequest } from '@quayside/http-core';
import { BasePeer, type Endpoint } from '../peer/base-peer.ts';
import { ABNORMAL, TRY_AGAIN_LATER } from '../peer/close-codes.ts';
import type { Parcel } from '../peer/parcel.ts';
import type { WebSocketPeer } from '../peer/peer.ts';
import { compressingEncoder, encodeClose, encodeMessage, encodePing, encodePong } from './frames.ts';
import type { Compression } from './handshake.ts';
import { Inbox, type InboxOwner } from './inbox.ts';
import { SocketSink } from './socket-sink.ts';

export interface SocketEndpoint extends Endpoint {
  readonly maxMessageSize: number;
  message?(peer: WebSocketPeer, data: string | Uint8Array): unknown;
  gap?(peer: WebSocketPeer): unknown;
}

/** What the handshake has settled. */
export interface Terms {
  readonly request: HttpRequest;
  readonly state: unknown;
  readonly protocol: string | undefined;
  readonly compression: Compression | undefined;
}

/** A WebSocket peer: its heartbeat and its closing handshake (RFC 6455 §7). */
export class SocketPeer extends BasePeer<SocketEndpoint> implements WebSocketPeer, InboxOwner {
  readonly transport = 'websocket';
  readonly protocol: string | undefined;
  readonly #inbox: Inbox;
  /** How long the client has kept us waiting for what `#awaiting` names. */
  #waited = 0;
  #awaiting: 'anything' | 'pong' | 'close' = 'anything';

  constructor(endpoint: SocketEndpoint, socket: Duplex, { request, state, protocol, compression }: Terms) {
    const encoder = compression === undefined ? encodeMessage : compressingEncoder(compression.windowBits);
    super(endpoint, request, state, new SocketSink(socket), encoder);
    this.protocol = protocol;
    this.#inbox = new Inbox(socket, this, endpoint.maxMessageSize, compression?.deflate);
    socket.on('data', this.#onData.bind(this));
    socket.on('end', this.#onEnd.bind(this));
    socket.on('close', this.#onClose.bind(this));
    socket.resume();
    if (socket.readableEnded) this.#onEnd();
  }

  start(): void {
    this.#inbox.run(() => this.join());
  }

  deliver(parcel: Parcel): void {
    this.post(parcel);
  }

  inOrder(action: () => void): void {
    action();
  }

  missed(): void {
    if (this.closed) return;
    const { endpoint } = this;
    endpoint.roster.counts.gaps++;
    if (endpoint.gap === undefined) this.close(TRY_AGAIN_LATER, 'Events were missed');
    else void this.attempt(() => endpoint.gap?.(this));
  }

  tick(elapsed: number): void {
    this.outbox.tick(elapsed);
    const { closeTimeout, heartbeatInterval, heartbeatMessage = 'heartbeat' } = this.endpoint.roster.settings;
    if (this.#awaiting === 'close') {
      // Until our close frame has left, it is the send timeout that runs.
      if (this.queued === 0 && (this.#waited += elapsed) > closeTimeout) this.cut('');
      return;
    }
    if (this.closed || (this.#waited += elapsed) < heartbeatInterval) return;
    // While the socket is not being read, a pong could not be heard.
    if (this.#awaiting === 'pong' && !this.#inbox.paused) {
      this.cut('No answer to a ping');
      return;
    }
    this.#waited = 0;
    this.#awaiting = this.#inbox.paused ? 'anything' : 'pong';
    this.write(encodePing(heartbeatMessage));
  }

  override terminate(): void {
    super.terminate();
    this.#inbox.discard();
  }

  onMessage(data: string | Uint8Array): Promise<unknown> | undefined {
    return this.attempt(() => this.unlessSend(this.endpoint.message?.(this, data)));
  }

  onPing(payload: Uint8Array): void {
    if (!this.closed) this.write(encodePong(payload));
  }

  onCloseFrame(code: number, reason: string): void {
    if (this.beginClosing(code, reason)) this.sayGoodbye(code, reason);
    // RFC 6455 §7.1.1: it is the server that closes the TCP connection.
    this.#hangUp();
  }

  onFault(code: number, err: Error): void {
    this.logger.debug({ err, peer: this.id, code }, 'A WebSocket peer broke the protocol');
    if (this.beginClosing(code, err.message)) this.sayGoodbye(code, '');
    // The client may still be sending. To destroy the socket now would reset it before it has read why.
    void this.outbox.flushed().then(() => this.sink.end());
  }

  protected sayGoodbye(code: number, reason: string): void {
    this.write(encodeClose(code, reason));
    this.#awaiting = 'close';
    this.#waited = 0;
    this.#inbox.discard();
  }

  protected override afterMessages(callback: () => void): void {
    this.#inbox.afterInput(callback);
  }

  #onData(chunk: Buffer): void {
    if (this.#awaiting !== 'close') {
      this.#awaiting = 'anything';
      this.#waited = 0;
    }
    this.#inbox.read(chunk);
  }

  #onEnd(): void {
    this.#inbox.afterInput(() => {
      this.beginClosing(ABNORMAL, '');
      this.#hangUp();
    });
  }

  #onClose(): void {
    this.gone();
    this.#inbox.release();
  }

  #hangUp(): void {
    void this.outbox.flushed().then(() => {
      this.sink.end();
      this.sink.whenFlushed(() => this.cut(''));
    });
  }
}
