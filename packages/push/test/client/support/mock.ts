import { once } from 'node:events';
import { createServer } from 'node:http';
import { connectEvents } from '@quayside/push/client';
import { onTestFinished } from 'vitest';

/** Listens on loopback until the test ends. `sockets` holds the connections that are open. */
export async function listen(server, port = 0) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  await once(server.listen(port, '127.0.0.1'), 'listening');
  const close = async () => {
    const closed = new Promise((resolve) => server.close(resolve));
    for (const socket of sockets) socket.destroy();
    await closed;
  };
  onTestFinished(close);
  return { port: server.address().port, url: `http://127.0.0.1:${server.address().port}/`, sockets, close };
}

/** A server that gives the nth request to the nth handler, and all later ones to the last. */
export async function mock(...handlers) {
  const requests = [];
  const server = createServer((request, response) => {
    const pieces = [];
    request.on('data', (piece) => pieces.push(piece));
    request.on('end', () => {
      const { method, url, headers, socket } = request;
      const closed = new Promise((resolve) => socket.once('close', resolve));
      const seen = { method, url, headers, socket, closed, response, body: Buffer.concat(pieces).toString() };
      (handlers[requests.push(seen) - 1] ?? handlers.at(-1))(response);
    });
  });
  return { ...(await listen(server)), requests };
}

export function begin(response, headers = {}) {
  response.writeHead(200, { 'content-type': 'text/event-stream', ...headers }).flushHeaders();
  return response;
}

export const sends = (text) => (response) => begin(response).write(text);
export const ends = (text) => (response) => begin(response).end(text);
export const drops = (text) => (response) => begin(response).write(text, () => response.destroy());
export const answers = (status, headers?, body?) => (response) =>
  response.writeHead(status, headers).end(body);
export const hangsUp = (response) => response.destroy();
export const stops = answers(204);

export function recordingLogger() {
  const lines = [];
  const method = (level) => (details, message) => lines.push({ level, details, message });
  return {
    lines,
    debug: method('debug'),
    info: method('info'),
    warn: method('warn'),
    error: method('error'),
  };
}

/** A quiet client that is quick to reconnect, and stops with the test. */
export function connect(url, options = {}) {
  const client = connectEvents(url, { reconnectInterval: 1, logger: recordingLogger(), ...options });
  onTestFinished(() => client.disconnect());
  return client;
}

export function next(client, name) {
  return new Promise((resolve) => client.once(name, resolve));
}

export function record(client, name) {
  const values = [];
  client.on(name, (value) => values.push(value));
  return values;
}

export async function collect(client, count = Infinity) {
  const events = [];
  for await (const event of client) if (events.push(event) === count) break;
  return events;
}

export async function dataOf(client, count = Infinity) {
  return (await collect(client, count)).map(({ data }) => data);
}

/** The data that a loop gets, and the error that ends it. */
export async function untilError(client) {
  const data = [];
  try {
    for await (const event of client) data.push(event.data);
  } catch (error) {
    return { data, error };
  }
  throw new Error('The loop ended without an error');
}
