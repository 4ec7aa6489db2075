import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { reply } from '@quayside/http-core';
import { cgi, proxy, scgi } from '@quayside/session/gateway';
import { expect, test } from 'vitest';
import { httpUpstream, rawUpstream, script } from '../support/upstreams.ts';
import { dial, get, start } from '../support/wire-client.ts';

const storage = new AsyncLocalStorage();
const inStore = (handler) => (request) => storage.run(request.path, handler, request);

test('a reused upstream connection calls back in the context of the request that it carries', async () => {
  const upstream = await httpUpstream();
  const forward = proxy(upstream.url);
  const seen = [];
  const server = await start(
    inStore(async (request) => {
      const { body } = await forward(request);
      const note = () => seen.push([request.path, storage.getStore()]);
      upstream.emit('streaming');
      await new Promise((resolve) =>
        body.on('data', note).on('end', note).on('error', note).on('close', resolve),
      );
      return reply();
    }),
  );
  const sockets = new Set();
  for (const path of ['/a', '/b', '/cut']) {
    const client = dial(server, get(path));
    const [request, response] = await once(upstream, 'request');
    sockets.add(request.socket);
    response.flushHeaders();
    await once(upstream, 'streaming');
    response.write('part', () => (path === '/cut' ? response.destroy() : response.end()));
    await client.next();
  }
  expect(sockets.size).toBe(1);
  expect(seen.map(([path]) => path)).toEqual(expect.arrayContaining(['/a', '/b', '/cut']));
  expect(seen.filter(([path, store]) => path !== store)).toEqual([]);
});

test.for([
  ['proxy', async () => proxy((await rawUpstream((socket) => socket.end('junk\r\n\r\n'))).url)],
  ['scgi', async () => scgi({ port: (await rawUpstream((socket) => socket.end('junk\r\n\r\n'))).port })],
  ['cgi, from its queue,', async () => cgi(script('echo "$PATH_INFO" >&2; sleep 0.05'), { maxPrograms: 1 })],
])('%s logs and calls hooks in the context of each request', async ([, gateway]) => {
  const seen = [];
  const onError = (_, request) => void seen.push([request.path, storage.getStore()]);
  const warn = ({ stderr }) => seen.push([stderr, storage.getStore()]);
  const logger = { debug() {}, info() {}, warn, error() {} };
  const forward = await gateway();
  const caught = (request) => Promise.resolve(forward(request)).catch(request.replyToError.bind(request));
  const server = await start(inStore(caught), { onError, logger });
  await Promise.all(['/a', '/b', '/c'].map((path) => dial(server, get(path)).next()));
  expect(seen.length).toBeGreaterThanOrEqual(3);
  expect(seen.filter(([path, store]) => path !== store)).toEqual([]);
});
