export { connectEvents } from './client/connect-events.ts';
export { EventClientError, type EventClientErrorCode } from './client/errors.ts';
export type { EventClient } from './client/event-client.ts';
export type { ConnectOptions, EventClientOptions } from './client/options.ts';
export type { ClientEvents, ClientState, ReceivedEvent } from './client/types.ts';
