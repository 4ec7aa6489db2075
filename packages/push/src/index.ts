export { createHub } from './hub/create-hub.ts';
export type { Backplane, Hub, HubOptions, HubStats, PresenceChange, PresenceMember } from './hub/hub.ts';
export type { PublishOptions, SendOptions, ServerEvent } from './peer/message.ts';
export type { AcceptOptions } from './hub/admission.ts';
export type { Peer, SsePeer, SubscribeOptions, WebSocketPeer } from './peer/peer.ts';
export { eventStream, type EventStreamOptions } from './sse/event-stream.ts';
export { sse, type SseOptions } from './sse/handler.ts';
export { websocket, type WebSocketOptions } from './websocket/handler.ts';
