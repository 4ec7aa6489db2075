import type { HttpRequest, Params } from '@quayside/http-core';
import type { SendOptions } from './message.ts';

export interface SubscribeOptions {
  /** Makes the peer present on the topic, with this value as its info. Subscribing again with another replaces it. */
  readonly presence?: unknown;
}

/** One client's connection, on either transport. `P` is the type of the route's params. */
export interface Peer<State = unknown, P = Params> {
  /** Unique across processes. */
  readonly id: string;
  readonly transport: 'websocket' | 'sse';
  /** The request that opened it. */
  readonly request: HttpRequest<P>;
  /** What the handler's `state` option made of that request. */
  state: State;
  /** The topics that it subscribes to. They can still be read once it has closed. */
  readonly topics: string[];
  /** True from the moment that it begins to close. Sending then does nothing. */
  readonly closed: boolean;
  /** The bytes that have been sent to it and that the network has not yet taken. */
  readonly queued: number;
  subscribe(topic: string, options?: SubscribeOptions): void;
  unsubscribe(topic: string): void;
  /**
   * Sends directly, outside the hub's order and history. It resolves to true once the bytes have been
   * flushed, or to false if the peer has gone first, and never rejects.
   */
  send(data: unknown, options?: SendOptions): Promise<boolean>;
  /** Closes after what is queued. Only a WebSocket client is told the code, 1000 by default, and the reason. */
  close(code?: number, reason?: string): void;
  /** Cuts the connection at once, and drops what is queued. */
  terminate(): void;
}

export interface WebSocketPeer<State = unknown, P = Params> extends Peer<State, P> {
  readonly transport: 'websocket';
  /** The subprotocol that was agreed, if any was. */
  readonly protocol: string | undefined;
}

export interface SsePeer<State = unknown, P = Params> extends Peer<State, P> {
  readonly transport: 'sse';
  /** The `Last-Event-ID` that the client came with. */
  readonly lastEventId: string | undefined;
  /** Sends a comment, which clients ignore. It resolves as `send` does. */
  comment(text: string): Promise<boolean>;
  /** Tells the client how many milliseconds to wait before it reconnects. It resolves as `send` does. */
  retry(delay: number): Promise<boolean>;
}
