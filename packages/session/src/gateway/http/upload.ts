import type { Socket } from 'node:net';
import { misuse } from '@quayside/http-core/host';
import type { OutgoingHead } from './request-head.ts';

/**
 * Writes a request that has content, no faster than the socket takes it, and stops when that closes.
 * The head goes with the first byte, so content that is refused at once never reaches the upstream.
 */
export async function upload(
  socket: Socket,
  head: OutgoingHead,
  content: AsyncIterable<Uint8Array>,
  onProgress: (state: 'awaiting-client' | 'writing' | 'done') => void,
): Promise<void> {
  const { declaredLength } = head;
  const chunked = declaredLength === undefined;
  let size = 0;
  for await (const chunk of content) {
    if (socket.destroyed) return;
    if (chunk.length === 0) continue;
    if (!chunked && size + chunk.length > declaredLength) throw mismatch(declaredLength);
    socket.cork();
    if (size === 0) socket.write(head.text(declaredLength), 'latin1');
    if (chunked) socket.write(`${chunk.length.toString(16)}\r\n`, 'latin1');
    socket.write(chunk);
    if (chunked) socket.write('\r\n', 'latin1');
    socket.uncork();
    size += chunk.length;
    if (socket.writableNeedDrain) {
      onProgress('writing');
      await drained(socket);
      if (socket.destroyed) return;
    }
    onProgress('awaiting-client');
  }
  if (socket.destroyed) return;
  if (!chunked && size !== declaredLength) throw mismatch(declaredLength);
  if (size === 0) socket.write(head.text(0), 'latin1');
  else if (chunked) socket.write('0\r\n\r\n', 'latin1');
  onProgress('done');
}

function drained(socket: Socket): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      socket.off('drain', done).off('close', done);
      resolve();
    };
    socket.on('drain', done).on('close', done);
  });
}

function mismatch(declaredLength: number): Error {
  return misuse(
    'LENGTH_MISMATCH',
    `proxy(): the request's content is not the ${declaredLength} bytes declared`,
  );
}
