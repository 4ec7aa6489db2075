export interface LinkEvent {
  /** The event's name, `message` when it has none, or `gap` when events were missed. */
  readonly type: string;
  /** The id from which a client that has seen this event goes on. */
  readonly id: string;
  readonly data: string | Uint8Array;
}

/** `waiting` is the pause before an attempt, and `paused` lasts until the loop has taken the unread events. */
export type LinkState = 'connecting' | 'open' | 'waiting' | 'paused' | 'closed';

export interface LinkOptions {
  /** The class to connect with, where there is no global one: in Node 20, that of `ws`. */
  readonly WebSocket?: (new (url: string, protocols: string[]) => { close(): void }) | undefined;
  /** The app's own subprotocols. */
  readonly protocols?: readonly string[] | undefined;
  /** An id that was saved, to go on from. */
  readonly lastEventId?: string | undefined;
  /** The first attempt to reconnect is made at once. This is the longest pause before the second. The default is 250 ms. */
  readonly reconnectInterval?: number | undefined;
  /** The pause doubles up to this. The default is 10 s. */
  readonly maxReconnectInterval?: number | undefined;
  /** How many attempts in a row may follow a failure. The default is no limit. */
  readonly maxRetries?: number | undefined;
  /** How long an attempt may take to hear from the server. The default is 10 s. */
  readonly connectTimeout?: number | undefined;
  /** The silence after which the connection is taken for dead. The default is two of the hub's heartbeats and a second. */
  readonly idleTimeout?: number | undefined;
  /** The size of the messages that may wait to be sent, and of the events that may wait to be read. The default is 4 MiB. */
  readonly maxQueueSize?: number | undefined;
  /** Whether to come back after this close. By default it does, except after 1000, 1008, and 3000 or more. */
  readonly shouldReconnect?: ((code: number, reason: string) => boolean) | undefined;
  /** `error` says why a connection or an attempt has ended. */
  readonly onState?: ((state: LinkState, error: Error | undefined) => void) | undefined;
  /** Closes the link. */
  readonly signal?: AbortSignal | undefined;
}

/** A WebSocket that reconnects and resumes. Leaving a loop over it closes it. */
export interface Link extends AsyncIterable<LinkEvent> {
  readonly state: LinkState;
  /** The app's subprotocol that was agreed last, if any was. */
  readonly protocol: string | undefined;
  /** The id to save. A link that starts from it gets the events that the loop has not been given. */
  readonly lastEventId: string;
  /** How many messages wait for a connection. Once the link is closed, how many were never sent. */
  readonly queued: number;
  /**
   * Sends a string as text, bytes or a `Blob` as binary, and anything else as JSON. While the link is away, the
   * message waits. It throws if the queue is full or the link is closed.
   */
  send(data: unknown): void;
  /** Ends the link and its loop, and drops the unread events. */
  close(code?: number, reason?: string): void;
}
