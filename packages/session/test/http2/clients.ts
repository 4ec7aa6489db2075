import { once } from 'node:events';
import { connect as connectHttp2 } from 'node:http2';
import { connect as connectTcp } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { onTestFinished } from 'vitest';
import { certificate, openssl } from '../../../../test/support/certificates.ts';

export const tls = openssl && certificate();

/** Node's client. With `window`, it takes that much on each stream and on the connection, as browsers do. */
export async function nodeClient({ url }, window) {
  const settings = { initialWindowSize: window ?? 65_535 };
  const session = connectHttp2(url, { ca: tls.cert, settings, maxSessionMemory: 1000 }).on('error', () => {});
  onTestFinished(() => session.destroy());
  await once(session, 'remoteSettings');
  if (window !== undefined) session.setLocalWindowSize(window);
  const send = (path = '/', method = 'GET') =>
    session.request({ ':path': path, ':method': method }).on('error', () => {});
  return { session, send };
}

/** Resolves, once the stream has closed, to its status, its body and the code of its reset. */
export function outcome(stream) {
  const chunks = [];
  let status;
  stream.on('response', (headers) => (status = headers[':status'])).on('data', (chunk) => chunks.push(chunk));
  return new Promise((resolve) => {
    stream.on('close', () => resolve({ status, body: Buffer.concat(chunks), code: stream.rstCode }));
  });
}

export const FRAME = {
  DATA: 0,
  HEADERS: 1,
  RST_STREAM: 3,
  SETTINGS: 4,
  PING: 6,
  GOAWAY: 7,
  WINDOW_UPDATE: 8,
};
export const uint32 = (value) => Buffer.from(value.toString(16).padStart(8, '0'), 'hex');

/** A client that writes frames itself, opens no window unless told to, and acknowledges the types in `acks`. */
export async function frameClient({ port }, acks = [FRAME.SETTINGS, FRAME.PING]) {
  const tcp = connectTcp({ port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true }).on(
    'error',
    () => {},
  );
  const socket = connectTls({ socket: tcp, host: '127.0.0.1', ca: tls.cert, ALPNProtocols: ['h2'] });
  socket.on('error', () => {});
  onTestFinished(() => void socket.destroy());
  await once(socket, 'secureConnect');
  const frames = [];
  const write = (type, flags, id, payload = Buffer.alloc(0)) =>
    socket.write(
      Buffer.concat([uint32(payload.length).subarray(1), Buffer.of(type, flags), uint32(id), payload]),
    );
  let input = Buffer.alloc(0);
  socket.on('data', (chunk) => {
    input = Buffer.concat([input, chunk]);
    while (input.length >= 9 && input.length >= 9 + input.readUIntBE(0, 3)) {
      const payload = input.subarray(9, 9 + input.readUIntBE(0, 3));
      const frame = { type: input[3], flags: input[4], id: input.readUInt32BE(5), payload };
      input = input.subarray(9 + payload.length);
      frames.push(frame);
      if (acks.includes(frame.type) && frame.flags === 0 && socket.writable)
        write(frame.type, 1, 0, frame.type === FRAME.PING ? payload : undefined);
      socket.emit('frame', frame);
    }
  });
  const until = async (matches) => {
    while (!frames.some(matches)) await once(socket, 'frame');
    return frames.find(matches);
  };
  socket.write('PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n');
  write(FRAME.SETTINGS, 0, 0);
  await until(({ type, flags }) => type === FRAME.SETTINGS && flags === 1);
  let next = 1;
  return {
    tcp,
    socket,
    write,
    until,
    grant: (id, size) => write(FRAME.WINDOW_UPDATE, 0, id, uint32(size)),
    /** Gives the id of the new stream. Only a POST is left open for a body. */
    request(path = '/', method = 'GET') {
      const fields = Object.entries({
        ':method': method,
        ':scheme': 'https',
        ':authority': 'a',
        ':path': path,
      });
      const block = fields.map(
        (field) => `\0${field.map((part) => String.fromCharCode(part.length) + part).join('')}`,
      );
      write(FRAME.HEADERS, method === 'POST' ? 4 : 5, next, Buffer.from(block.join('')));
      return (next += 2) - 2;
    },
  };
}

/** Repeats an action until the test ends. */
export function every(interval, action) {
  const timer = setInterval(() => action(), interval);
  onTestFinished(() => clearInterval(timer));
}
