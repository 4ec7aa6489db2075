import type { Socket } from 'node:net';
import type { Measure } from '../harness/scenario.ts';
import { message } from '../servers/push/content.ts';
import { HANG_TIMEOUT } from './call.ts';
import { webSocketHandshake } from './handshakes.ts';
import { metered } from './metered.ts';
import { withConnections } from './socket.ts';

const SIZE = 100;
// RFC 6455 §5.2: the first byte of a text frame that ends its message, and the bit that announces a mask.
const FINAL_TEXT = 0x81;
const MASKED = 0x80;
const MASK = Buffer.from([0x37, 0xfa, 0x21, 0x3d]);

/** Sends `text` again each time that it has come back, until `deadline`. Gives the number of echoes. */
function repeat(socket: Socket, text: string, deadline: number): Promise<number> {
  const payload = Buffer.from(text).map((byte, index) => byte ^ MASK.readUInt8(index % 4));
  const frame = Buffer.concat([Buffer.from([FINAL_TEXT, MASKED | SIZE]), MASK, payload]);
  const expected = String.fromCharCode(FINAL_TEXT, SIZE) + text;
  return new Promise((resolve, reject) => {
    let received = '';
    let echoes = 0;
    socket.on('error', reject).on('close', () => reject(new Error('it closed a WebSocket')));
    socket.setTimeout(HANG_TIMEOUT).on('data', (data: string) => {
      received += data;
      if (received !== expected) {
        if (!expected.startsWith(received)) reject(new Error(`wrong echo: ${JSON.stringify(received)}`));
        return;
      }
      received = '';
      echoes++;
      if (performance.now() < deadline) socket.write(frame);
      else resolve(echoes);
    });
    socket.write(frame);
  });
}

/** WebSocket clients that each keep one message of their own in flight. */
export function echo(clients: number): Measure {
  return (server, { seconds }) =>
    withConnections(server.url, webSocketHandshake(server.url, '/echo'), clients, (sockets) =>
      metered(server, async () => {
        const deadline = performance.now() + seconds * 1000;
        const counts = await Promise.all(
          sockets.map((socket, index) =>
            repeat(socket, message(index).padEnd(SIZE).slice(0, SIZE), deadline),
          ),
        );
        return { done: counts.reduce((sum, count) => sum + count) };
      }),
    );
}
