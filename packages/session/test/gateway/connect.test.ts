import { setImmediate as nextTurn } from 'node:timers/promises';
import { toFetch } from '@quayside/http-core/fetch';
import { proxy, scgi } from '@quayside/session/gateway';
import { expect, onTestFinished, test, vi } from 'vitest';
import { rawUpstream } from '../support/upstreams.ts';

const options = { connectTimeout: 50_000, idleTimeout: Infinity };

test.for([
  ['proxy', ({ url }) => proxy(url, options)],
  ['scgi', ({ port }) => scgi({ port }, options)],
])('connectTimeout of %s() ends once the connection is made', async ([, gatewayTo]) => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const upstream = await rawUpstream(async (socket) => {
    vi.advanceTimersByTime(options.connectTimeout);
    await nextTurn();
    socket.end('HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nlate');
  });
  // A POST, since a GET would be sent again on a new connection.
  const response = await toFetch(gatewayTo(upstream))('/', { method: 'POST' });
  expect([response.status, await response.text()]).toEqual([200, 'late']);
});
