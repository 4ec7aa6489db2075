import type { Socket } from 'node:net';

type WriteCallback = (error?: Error | null) => void;

const PEER_HAS_CLOSED = new Set(['EPIPE', 'ECONNRESET']);

/**
 * An application may refuse an upload and close without reading it (RFC 9112 §9.5). The next write
 * then fails, and Node would destroy the socket with the refusal unread. So the write's error is
 * held back until the socket has read the reply and closed. No public API of Node allows that, so this wraps
 * the socket's `_write` and `_writev`.
 */
export function keepEarlyReply(socket: Socket): Socket {
  const write = socket._write.bind(socket);
  const writev = socket._writev?.bind(socket);
  const afterReading =
    (done: WriteCallback): WriteCallback =>
    (error?: NodeJS.ErrnoException | null) => {
      if (PEER_HAS_CLOSED.has(error?.code ?? '') && !socket.destroyed)
        socket.once('close', () => done(error));
      else done(error);
    };
  socket._write = (chunk, encoding, done) => write(chunk, encoding, afterReading(done));
  if (writev) socket._writev = (chunks, done) => writev(chunks, afterReading(done));
  return socket;
}
