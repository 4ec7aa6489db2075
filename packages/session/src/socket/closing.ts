import type { Socket } from 'node:net';

/** Closes cleanly, without waiting for the client to close too. Nothing may be left to send. */
export function closeNow(socket: Socket): void {
  // TLS has a last word to say, close_notify (RFC 9112 §9.8).
  if ('encrypted' in socket) socket.destroySoon();
  else socket.destroy();
}

/** Closes so that the client sees a failure. Only TCP can reset; TLS shows it by leaving out close_notify. */
export function reset(socket: Socket): void {
  const open = !socket.destroyed && !socket.writableEnded;
  if (open && socket.remotePort !== undefined && !('encrypted' in socket)) socket.resetAndDestroy();
  else socket.destroy();
}
