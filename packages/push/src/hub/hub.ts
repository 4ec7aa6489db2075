import type { Logger } from '@quayside/http-core';
import type { Peer } from '../peer/peer.ts';
import type { PublishOptions, SendOptions } from '../peer/message.ts';

/** What joins the hubs of many processes. Only `redisBackplane()` makes one. */
export interface Backplane {
  readonly [Symbol.toStringTag]: 'Backplane';
}

/** A peer that is present on a topic. */
export interface PresenceMember<Info = unknown> {
  /** The peer's id. */
  readonly id: string;
  /** What it subscribed with as `presence`, as JSON gives it back. */
  readonly info: Info;
}

export interface PresenceChange extends PresenceMember {
  /** An `update` is a member's new info. */
  readonly type: 'join' | 'update' | 'leave';
  readonly topic: string;
  /** Whether the peer is in this process. */
  readonly local: boolean;
}

// The hooks are typed `void` and not `unknown`, or one that used the hub would make its type circular.
export interface HubOptions<State = unknown> {
  /** Joins this hub to those of other processes. Without one it is in memory. */
  readonly backplane?: Backplane | undefined;
  /** How many events are kept for replay. The default is 10,000. */
  readonly maxHistory?: number | undefined;
  /** How many bytes of them. The default is 16 MiB. */
  readonly maxHistorySize?: number | undefined;
  /** The bytes that may wait for one peer before it is dropped. The default is 4 MiB. */
  readonly maxQueueSize?: number | undefined;
  /** How long they may wait. The default is 30 s. */
  readonly sendTimeout?: number | undefined;
  /** How long a WebSocket peer has to answer a close frame, and a handler to take a message after a FIN. The default is 5 s. */
  readonly closeTimeout?: number | undefined;
  /** How long `sendOne` and `stopOne` wait for the process that has the peer. The default is 2 s. */
  readonly receiptTimeout?: number | undefined;
  /** The silence after which a peer gets a heartbeat. The default is 20 s. */
  readonly heartbeatInterval?: number | undefined;
  /** What a ping and an SSE heartbeat comment carry, in place of `heartbeat` and `hb`. */
  readonly heartbeatMessage?: string | undefined;
  /** Runs before the handler's `open`, which waits if this returns a promise. */
  readonly onJoin?: ((peer: Peer<State>) => void) | undefined;
  /** Runs after the handler's `close`, once for each peer that joined. */
  readonly onLeave?: ((peer: Peer<State>, code: number, reason: string) => void) | undefined;
  /** Told of this process's members, and of those in others on the topics that have a subscriber here. */
  readonly onPresence?: ((change: PresenceChange) => void) | undefined;
  /** The bytes of JSON that one member's info may have. The default is 4 KiB. */
  readonly maxPresenceSize?: number | undefined;
  /** How long the members in a process that has died stay present. The default is 20 s. */
  readonly presenceTimeout?: number | undefined;
  readonly logger?: Logger | undefined;
}

/** The counts of one process. */
export interface HubStats {
  /** Peers that are open now, on either transport. */
  readonly peers: number;
  readonly websocketPeers: number;
  readonly ssePeers: number;
  /** Topics that have a subscriber now. */
  readonly topics: number;
  /** Peers that have joined since the hub was made. */
  readonly joined: number;
  /** Peers that were dropped for being too slow. */
  readonly dropped: number;
  /** Events from `publish` and `sendAll`, of any process, that have passed through. */
  readonly events: number;
  /** How often a peer was told of a gap. */
  readonly gaps: number;
  /** The entries in the history, and their bytes. */
  readonly history: number;
  readonly historySize: number;
}

/**
 * Where peers of both transports meet. `publish`, `sendAll`, `sendOne` and `stopOne` keep one order, unless
 * the backplane is sharded.
 * A call that fails is logged and rejects, but never as an unhandled rejection.
 */
export interface Hub<State = unknown> {
  /** Sends to the subscribers of a topic on every process. Gives the event's id once it is stored. */
  publish(topic: string, data: unknown, options?: PublishOptions): Promise<string>;
  /** Sends to every peer on every process. Gives the event's id once it is stored. */
  sendAll(data: unknown, options?: PublishOptions): Promise<string>;
  /** Sends to one peer on any process. False for an unknown id. It is not replayed. */
  sendOne(id: string, data: unknown, options?: SendOptions): Promise<boolean>;
  /** Closes one peer on any process, after what it has been sent. False for an unknown id. */
  stopOne(id: string): Promise<boolean>;
  /** The peers, in every process, that have subscribed to a topic with `presence`. */
  presence<Info = unknown>(topic: string): Promise<PresenceMember<Info>[]>;
  /** The ids of the open peers of this process. */
  connectionIds(): string[];
  /** The open peers of this process, or those among them that subscribe to a topic. */
  peers(topic?: string): Peer<State>[];
  stats(): HubStats;
  /** Can be changed while the hub runs. */
  heartbeatInterval: number;
  /** Can be changed while the hub runs. `undefined` stands for each transport's own. */
  heartbeatMessage: string | undefined;
  /** Resolves once the backplane answers and this process has caught up. Rejects, with the cause, if not. */
  ready(): Promise<void>;
  /** Delivers what has been sent, closes every peer cleanly and lets go of the backplane. */
  close(): Promise<void>;
}
