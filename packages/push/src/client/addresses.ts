import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Socket } from 'node:net';
import type { ConnectionDetails } from './types.ts';

export type Addresses = Pick<ConnectionDetails, 'local' | 'remote'>;

export const UNKNOWN_ADDRESSES: Addresses = { local: undefined, remote: undefined };

const CHANNEL = 'undici:client:sendHeaders';

/**
 * Finds the socket of the request that undici has just started. A handler is not told it, but undici
 * publishes it in the same synchronous call, so the next message on the channel is about that request.
 * A dispatcher with no socket, such as a mock, publishes nothing.
 */
export function observeAddresses(found: (addresses: Addresses) => void): void {
  let seen = false;
  const listener = (message: unknown) => {
    if (seen) return;
    seen = true;
    const { localAddress, localPort, remoteAddress, remotePort } = (message as { socket: Socket }).socket;
    found({
      local: localAddress && localPort ? { address: localAddress, port: localPort } : undefined,
      remote: remoteAddress && remotePort ? { address: remoteAddress, port: remotePort } : undefined,
    });
  };
  subscribe(CHANNEL, listener);
  queueMicrotask(() => unsubscribe(CHANNEL, listener));
}
