import { once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:net';
import { createParser } from 'eventsource-parser';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { arrivals } from './hub-server.ts';

/** An SSE client that does nothing by itself. `events` has every event, and `data` those without a name. */
export async function openStream(url, { lastEventId, headers, method, body } = {}) {
  const resuming = lastEventId === undefined ? {} : { 'Last-Event-ID': lastEventId };
  const outgoing = request(url, { method, agent: false, headers: { ...resuming, ...headers } });
  onTestFinished(() => void outgoing.destroy());
  const [response] = await once(outgoing.on('error', () => {}).end(body), 'response');
  const stream = {
    response,
    text: '',
    lastEventId,
    events: arrivals(),
    data: arrivals(),
    comments: arrivals(),
    /** Whether the stream was complete. */
    ended: new Promise((resolve) => response.on('close', () => resolve(response.complete))),
    drop() {
      response.removeAllListeners('data');
      outgoing.destroy();
    },
  };
  const parser = createParser({
    onComment: stream.comments.put,
    onEvent(event) {
      stream.lastEventId = event.id ?? stream.lastEventId;
      stream.events.put(event);
      if (event.event === undefined) stream.data.put(event.data);
    },
  });
  response.setEncoding('utf8').on('error', () => {});
  response.on('data', (text) => {
    stream.text += text;
    parser.feed(text);
  });
  return stream;
}

/** A stream on a hub, once its first event has come. */
export async function joinStream(url, options) {
  const stream = await openStream(url, options);
  return Object.assign(stream, { first: await stream.events.next() });
}

export async function openSocket(url, { protocols, ...options } = {}) {
  const socket = new WebSocket(url.replace('http', 'ws'), protocols, options);
  onTestFinished(() => socket.terminate());
  const data = arrivals();
  const client = Object.assign(socket, {
    data,
    ended: new Promise((resolve) => socket.on('close', (code, reason) => resolve([code, String(reason)]))),
  });
  socket.on('message', (bytes: Buffer, binary) => data.put(binary ? bytes : bytes.toString()));
  socket.on('upgrade', (response) => Object.assign(client, { response }));
  socket.on('error', () => {});
  await once(socket, 'open');
  return client;
}

export const HANDSHAKE = {
  Connection: 'Upgrade',
  Upgrade: 'websocket',
  'Sec-WebSocket-Version': '13',
  'Sec-WebSocket-Key': 'dGhlIHNhbXBsZSBub25jZQ==',
};

/** The reply to a handshake with these changes, where `null` leaves a field out. */
export function shake(url, changes = {}, method = 'GET') {
  const fields = Object.entries({ ...HANDSHAKE, ...changes }).filter(([, value]) => value !== null);
  const outgoing = request(url, { method, agent: false, headers: Object.fromEntries(fields) });
  return new Promise((resolve, reject) => {
    outgoing.on('upgrade', ({ statusCode: status, headers }, socket) => {
      socket.destroy();
      resolve({ status, headers });
    });
    outgoing.on('response', async (response) => {
      const body = (await response.toArray()).join('');
      resolve({ status: response.statusCode, headers: response.headers, body });
    });
    outgoing.on('error', reject).end();
  });
}

/** A client's frame. `first` is its first byte, and a mask of zeros leaves the payload as it is. */
export function frame(first, payload = '') {
  const bytes = Buffer.from(payload);
  const length = bytes.length < 126 ? [0x80 | bytes.length] : [0xfe, bytes.length >> 8, bytes.length & 0xff];
  return Buffer.concat([Buffer.of(first, ...length, 0, 0, 0, 0), bytes]);
}

/** A socket that has sent a handshake with `early` behind it, and answers nothing. `rest` is all after the 101. */
export function rawSocket(url, { early = Buffer.alloc(0), headers } = {}) {
  const { port, host } = new URL(url);
  const socket = connect({ port, host: '127.0.0.1' }).setNoDelay(true);
  onTestFinished(() => void socket.destroy());
  const fields = Object.entries({ Host: host, ...HANDSHAKE, ...headers }).map((field) => field.join(': '));
  socket.write(Buffer.concat([Buffer.from(`GET / HTTP/1.1\r\n${fields.join('\r\n')}\r\n\r\n`), early]));
  const chunks = [];
  socket.on('data', (chunk) => chunks.push(chunk)).on('error', () => {});
  const rest = new Promise((resolve) => socket.on('close', resolve)).then(() => {
    const all = Buffer.concat(chunks);
    return all.subarray(all.indexOf('\r\n\r\n') + 4);
  });
  return Object.assign(socket, { rest });
}
