import { closeSync, openSync, readSync } from 'node:fs';
import type { Server } from 'node:net';
import { afterPoll } from '../transport/after-poll.ts';

/** Listening sockets come first in the kernel's table, which can be megabytes long. This holds 400 rows. */
const TABLE_START = 64 * 1024;

/**
 * Closes a listening socket, which resets the connections in its accept queue. So those that are there now are
 * accepted first. With none, or on a system that does not tell, the port is free when this returns.
 */
export async function stopListening(server: Server, accepted: () => number): Promise<void> {
  const goal = accepted() + queueLength(server);
  // A turn that brings none ends the wait: another process that shares the socket has taken them.
  for (let before = -1; accepted() < goal && accepted() > before; await afterPoll()) before = accepted();
  server.close();
}

/** Linux gives the length of a TCP listener's accept queue as its `rx_queue` in /proc/net/tcp. */
function queueLength(server: Server): number {
  const address = server.address();
  if (address === null || typeof address === 'string') return 0;
  const port = address.port.toString(16).toUpperCase().padStart(4, '0');
  const table = readStart(address.family === 'IPv6' ? '/proc/net/tcp6' : '/proc/net/tcp');
  const rows = table.matchAll(new RegExp(`:${port} 0+:0000 0A \\w+:(\\w+)`, 'g'));
  return Math.max(0, ...Array.from(rows, ([, length = '0']) => Number.parseInt(length, 16)));
}

function readStart(path: string): string {
  const buffer = Buffer.allocUnsafe(TABLE_START);
  let descriptor: number | undefined;
  let size = 0;
  try {
    descriptor = openSync(path, 'r');
    for (let count = 1; count > 0 && size < buffer.length; size += count)
      count = readSync(descriptor, buffer, size, buffer.length - size, null);
  } catch {
    // Not Linux, no /proc, or no descriptor to spare.
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  return buffer.toString('latin1', 0, size);
}
