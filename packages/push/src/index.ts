export { createHub } from './hub/create-hub.ts';
export type { Backplane, Hub, HubOptions, HubStats } from './hub/hub.ts';
export type { SendOptions, ServerEvent } from './hub/message.ts';
export type { AcceptOptions } from './peer/admission.ts';
export type { Peer, SsePeer, WebSocketPeer } from './peer/peer.ts';
export { eventStream, type EventStreamOptions } from './sse/event-stream.ts';
export { sse, type SseOptions } from './sse/handler.ts';
export { websocket, type WebSocketOptions } from './websocket/handler.ts';
