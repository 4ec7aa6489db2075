// The process of the server under trial. It sends its addresses, answers questions, and ends with its parent.
import type { Handler } from '@quayside/http-core';
import { type Hub, createHub } from '@quayside/push';
import { type ServeOptions, router, serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';
import { origin } from './origin.ts';
import type { Addresses, Query, Responders, ServerSetup } from './protocol.ts';
import { push } from './push.ts';
import { PROCESS } from './resource-usage.ts';

interface App {
  readonly hub: Hub;
  handler: Handler;
  witness?: Handler;
  proxied?: Handler;
  options: ServeOptions;
}

const setup = JSON.parse(process.argv[2] ?? '{}') as ServerSetup;
const LOOPBACK = { host: '127.0.0.1', port: 0 };

async function withPlant(parts: Omit<App, 'options'>): Promise<App> {
  const app = { ...parts, options: { ...LOOPBACK, ...setup.server } };
  if (setup.plant) {
    const { plant } = (await import(setup.plant)) as { plant: (app: App, name: string) => void };
    plant(app, new URL(setup.plant).hash.slice(1));
  }
  return app;
}

function report(addresses: Addresses, responders: Responders): void {
  process.on('message', async (query: Query) => process.send?.(await responders[query]?.()));
  process.on('disconnect', () => process.exit());
  process.send?.(addresses);
}

async function backplaneAt({ url, ...options }: NonNullable<ServerSetup['redis']>) {
  const { redisBackplane } = await import('@quayside/push/redis');
  return redisBackplane(url, options);
}

async function runAlone(): Promise<void> {
  const back = await serve(origin(), { ...setup.server, ...LOOPBACK });
  // SCGI passes on the whole target, with the mount.
  const handler = router().mount('/scgi', origin());
  const backScgi = await back.listen({ ...LOOPBACK, protocol: 'scgi', handler });
  const { createApp, proxied, witness } = await import('./app.ts');
  const hub = createHub({ ...setup.hub, backplane: setup.redis && (await backplaneAt(setup.redis)) });
  await hub.ready();
  const app = await withPlant({
    hub,
    witness,
    proxied,
    handler: createApp(setup, hub, { http: back.url, scgi: backScgi.url }),
  });
  const server = await serve(app.handler, app.options);
  const addresses = {
    main: server.url,
    scgi: (await server.listen({ ...LOOPBACK, protocol: 'scgi' })).url,
    witness: (await server.listen({ ...LOOPBACK, handler: app.witness })).url,
    proxied: (await server.listen({ ...LOOPBACK, proxyProtocol: true, h2c: true, handler: app.proxied })).url,
    secure: setup.tls && (await server.listen({ ...LOOPBACK, tls: setup.tls })).url,
  };
  report(addresses, {
    ...PROCESS,
    connections: () => server.connections,
    peers: () => app.hub.stats().peers,
    async close() {
      const start = performance.now();
      await server.close();
      return performance.now() - start;
    },
  });
}

async function runPool({ count, redis }: NonNullable<ServerSetup['workers']>): Promise<void> {
  const start = async () => {
    const hub = createHub({ backplane: await backplaneAt({ url: redis }) });
    const app = await withPlant({ hub, handler: origin().mount('/push', push(hub)) });
    return serve(app.handler, app.options);
  };
  const pool = await workers(start, { count });
  if (pool?.url) report({ main: pool.url }, { ...PROCESS, workers: () => pool.pids });
}

// A warning, such as the one for too many listeners, is a fault like any other.
process.on('warning', (warning) => {
  if (warning.name !== 'ExperimentalWarning') throw warning;
});
await (setup.workers ? runPool(setup.workers) : runAlone());
