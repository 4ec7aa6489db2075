import type { Socket } from 'node:net';

type Done = (error?: Error | null) => void;

const PEER_HAS_CLOSED = new Set(['EPIPE', 'ECONNRESET']);

/**
 * An application may refuse an upload and close without reading it (RFC 9112 §9.5). The next write
 * then fails, and Node would destroy the socket with the refusal unread. Here that write waits
 * instead, and reading goes on to the end that the closing has put behind the reply.
 */
export function keepEarlyReply(socket: Socket): Socket {
  const write = socket._write.bind(socket);
  const writev = socket._writev?.bind(socket);
  const afterReading =
    (done: Done): Done =>
    (error?: NodeJS.ErrnoException | null) => {
      if (PEER_HAS_CLOSED.has(error?.code ?? '') && !socket.destroyed)
        socket.once('close', () => done(error));
      else done(error);
    };
  socket._write = (chunk, encoding, done) => write(chunk, encoding, afterReading(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, afterReading(done));
  return socket;
}
