import { channel } from 'node:diagnostics_channel';
import type { Connection, HttpError, HttpRequest } from '@quayside/http-core';

const connectionOpen = channel('quayside:connection:open');
const connectionClose = channel('quayside:connection:close');
const requestStart = channel('quayside:request:start');
const requestEnd = channel('quayside:request:end');
const requestRefused = channel('quayside:request:refused');

export function publishOpen(connection: Connection): void {
  if (connectionOpen.hasSubscribers) connectionOpen.publish({ connection });
}

export function publishClose(connection: Connection): void {
  if (connectionClose.hasSubscribers) connectionClose.publish({ connection });
}

export function publishRequest(request: HttpRequest): void {
  if (requestStart.hasSubscribers) requestStart.publish({ request });
  if (requestEnd.hasSubscribers) request.onDone((outcome) => requestEnd.publish({ request, outcome }));
}

/** `request` is given when a handler already has it, and its body is what went wrong. */
export function publishRefusal(connection: Connection, error: HttpError, request?: HttpRequest): void {
  if (requestRefused.hasSubscribers) requestRefused.publish({ connection, error, request });
}
