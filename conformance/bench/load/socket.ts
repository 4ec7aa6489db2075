import { type Socket, connect } from 'node:net';
import { HANG_TIMEOUT } from './call.ts';

/** Sends a request on a new connection that reads Latin-1 text, and fails after a long silence. */
export function dial(url: URL, request: string): Socket {
  const socket = connect(Number(url.port), url.hostname).setEncoding('latin1');
  socket.setTimeout(HANG_TIMEOUT, () => socket.destroy(new Error('a connection got no answer')));
  socket.write(request);
  return socket;
}

/** How to bring a connection to the state in which it is held. */
export interface Handshake {
  readonly request: string;
  readonly status: number;
  /** The text that completes the server's answer. */
  readonly until: string;
}

/** Opens connections, runs `use` while they are all up, and closes them. */
export async function withConnections<Value>(
  url: URL,
  handshake: Handshake,
  count: number,
  use: (sockets: readonly Socket[]) => Promise<Value>,
): Promise<Value> {
  const sockets: Socket[] = [];
  try {
    // In batches, which stay within any listener's backlog.
    while (sockets.length < count) {
      const batch = Array.from({ length: Math.min(100, count - sockets.length) }, () =>
        dial(url, handshake.request),
      );
      sockets.push(...batch);
      await Promise.all(batch.map((socket) => completeHandshake(socket, handshake)));
    }
    const value = await use(sockets);
    const lost = sockets.filter((socket) => !socket.readable).length;
    if (lost > 0) throw new Error(`it closed ${lost} of ${count} connections`);
    return value;
  } finally {
    // A reset leaves no port waiting in TIME_WAIT.
    for (const socket of sockets) {
      if (socket.readyState === 'open') socket.resetAndDestroy();
      else socket.destroy();
    }
  }
}

function completeHandshake(socket: Socket, { status, until }: Handshake): Promise<void> {
  return new Promise((resolve, reject) => {
    let received = '';
    socket.on('error', reject).on('end', () => reject(new Error('it closed a connection at once')));
    socket.on('data', function read(data: string) {
      received += data;
      if (received.includes('\r\n') && !received.startsWith(`HTTP/1.1 ${status} `)) {
        reject(new Error(`wrong reply: ${received.split('\r\n', 1).join()}`));
      } else if (received.includes(until)) {
        socket.off('data', read).setTimeout(0);
        resolve();
      }
    });
  });
}
