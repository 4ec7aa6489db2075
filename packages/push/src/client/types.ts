import type { EventClientError, Warning } from './errors.ts';

/** One event of the stream. */
export interface ReceivedEvent<Data = string> {
  /** Its name, or `message` when it has none. */
  readonly type: string;
  /** The latest id that the server has set, in this event or before it. Empty when there is none. */
  readonly id: string;
  readonly data: Data;
}

/** `waiting` is the pause between two attempts. */
export type ClientState = 'idle' | 'connecting' | 'open' | 'waiting' | 'closed';

export type CloseReason = 'ended' | 'no-content' | 'disconnected' | 'aborted' | 'failed';

/** The head of the reply that opened a stream, or of a 204. */
export interface StreamReply {
  readonly status: number;
  readonly headers: Headers;
  /** Where the reply came from, after redirects and without credentials. */
  readonly url: string;
}

export interface SocketAddress {
  readonly address: string;
  readonly port: number;
}

export interface ConnectionDetails {
  /** Unique to the latest stream, and `undefined` before the first. */
  readonly id: string | undefined;
  /** How many streams this client has opened. */
  readonly connects: number;
  /** The URL that was given, without its password. */
  readonly url: string;
  readonly local: SocketAddress | undefined;
  /** Through a proxy, this is the proxy. */
  readonly remote: SocketAddress | undefined;
}

/** Bytes count header fields and bodies, compressed if they travel so. Times are in ms. */
export interface Usage {
  readonly bytesSent: number;
  readonly bytesReceived: number;
  /** Spent handing requests to the network. */
  readonly sendTime: number;
  /** Spent waiting for the server's bytes. */
  readonly receiveTime: number;
}

export interface Retry {
  /** Counts from 1, and starts again once a stream has opened. */
  readonly attempt: number;
  /** The pause before it, in ms. */
  readonly delay: number;
  /** What went wrong, unless the server ended the stream in good order. */
  readonly error: EventClientError | undefined;
}

/** What a listener of each name is given. The server's names are under `event:`, apart from ours. */
export interface ClientEvents<Data = string> {
  event: ReceivedEvent<Data>;
  message: ReceivedEvent<Data>;
  [name: `event:${string}`]: ReceivedEvent<Data>;
  comment: string;
  state: ClientState;
  open: StreamReply;
  disconnect: EventClientError | undefined;
  retry: Retry;
  error: EventClientError;
  close: CloseReason;
  warning: Warning;
  sent: Uint8Array;
  received: Uint8Array;
}
