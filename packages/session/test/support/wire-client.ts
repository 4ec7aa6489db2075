import { once } from 'node:events';
import { connect } from 'node:net';
import { ResponseParser } from '@quayside/http-core/wire';
import { serve } from '@quayside/session';
import { onTestFinished } from 'vitest';

export const get = (path = '/', fields = '') => `GET ${path} HTTP/1.1\r\nHost: a\r\n${fields}\r\n`;
export const post = (path, fields, body = '') => `POST ${path} HTTP/1.1\r\nHost: a\r\n${fields}\r\n${body}`;

/** A promise with its `resolve` attached. */
export function gate() {
  let open;
  return Object.assign(new Promise((resolve) => (open = resolve)), { open });
}

/** Starts a server for one test. What it logs as errors is in `errors`. */
export async function start(handler, options = {}) {
  const errors = [];
  const logger = { debug() {}, info() {}, warn() {}, error: ({ err }) => errors.push(err) };
  const server = await serve(handler, { ...(options.path ? {} : { port: 0 }), logger, ...options });
  onTestFinished(() => server.close({ timeout: 0 }));
  return Object.assign(server, { errors });
}

/** A raw client that sends these bytes. It never closes its own side unless told to. */
export function dial(
  server,
  bytes = '',
  socket = connect({ port: server.port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true }),
) {
  const replies = [];
  let current;
  const parser = new ResponseParser({
    head: ({ status, fields }) => (current = { status, headers: Object.fromEntries(fields), body: '' }),
    data: (chunk) => (current.body += Buffer.from(chunk).toString('latin1')),
    end: (trailers) => replies.push({ ...current, trailers: Object.fromEntries(trailers) }),
  });
  const client = {
    socket,
    parser,
    replies,
    text: '',
    /** Resolves to `fin` or `reset`. */
    ended: gate(),
    send: (more) => socket.write(more, 'latin1'),
    async until(condition) {
      while (!condition()) {
        if (client.ending)
          throw new Error(
            `The connection ended (${client.ending}) after ${JSON.stringify(client.text.slice(0, 500))}`,
          );
        await once(socket, 'progress').catch(() => {});
      }
    },
    async next() {
      await client.until(() => replies.length > 0);
      return replies.shift();
    },
  };
  const end = (how) => {
    client.ended.open((client.ending ??= how));
    socket.emit('progress');
  };
  socket.on('data', (chunk) => {
    client.text += chunk.toString('latin1');
    for (let at = 0; at < chunk.length && current?.status !== 101;) at = parser.write(chunk, at);
    socket.emit('progress');
  });
  socket.on('end', () => end('fin')).on('error', () => end('reset'));
  onTestFinished(() => void socket.destroy());
  if (bytes.length > 0) client.send(bytes);
  return client;
}

/** Resolves to the count once it has stopped growing: the only sign that backpressure has set in. */
export async function settled(count) {
  for (let last, quiet = 0; ;) {
    await new Promise((resolve) => setTimeout(resolve, 30));
    quiet = count() === last ? quiet + 1 : 0;
    last = count();
    if (quiet === 4) return last;
  }
}
