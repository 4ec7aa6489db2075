// The process of the server under trial. It sends its addresses, answers questions, and ends with its parent.
import type { Handler } from '@quayside/http-core';
import { type Hub, createHub } from '@quayside/push';
import { type ServeOptions, router, serve } from '@quayside/session';
import { workers } from '@quayside/session/workers';
import { createApp, origin, witness } from './app.ts';
import type { Addresses, Question, Responders, Setup } from './protocol.ts';
import { watchProcess } from './vitals.ts';

interface App {
  readonly hub: Hub;
  handler: Handler;
  witness: Handler;
  options: ServeOptions;
}

const setup = JSON.parse(process.argv[2] ?? '{}') as Setup;
const LOOPBACK = { host: '127.0.0.1', port: 0 };

async function assemble(behind?: { http: string; scgi: string }): Promise<App> {
  const backplane = setup.redis
    ? (await import('@quayside/push/redis')).redisBackplane(setup.redis)
    : undefined;
  const hub = createHub({ ...setup.hub, backplane });
  const app = {
    hub,
    handler: createApp(setup, hub, behind),
    witness,
    options: { ...setup.server, ...LOOPBACK },
  };
  if (setup.plant) {
    const { plant } = (await import(setup.plant)) as { plant: (app: App, name: string) => void };
    plant(app, new URL(setup.plant).hash.slice(1));
  }
  return app;
}

function report(addresses: Addresses, responders: Responders): void {
  process.on('message', async (question: Question) => process.send?.(await responders[question]?.()));
  process.on('disconnect', () => process.exit());
  process.send?.(addresses);
}

async function runAlone(): Promise<void> {
  const back = await serve(origin(), LOOPBACK);
  // SCGI passes on the whole target, with the mount.
  const handler = router().mount('/scgi', origin());
  const backScgi = await back.listen({ ...LOOPBACK, protocol: 'scgi', handler });
  const app = await assemble({ http: back.url, scgi: backScgi.url });
  const server = await serve(app.handler, app.options);
  const addresses = {
    main: server.url,
    scgi: (await server.listen({ ...LOOPBACK, protocol: 'scgi' })).url,
    witness: (await server.listen({ ...LOOPBACK, handler: app.witness })).url,
    secure: setup.tls && (await server.listen({ ...LOOPBACK, tls: setup.tls })).url,
  };
  report(addresses, {
    ...watchProcess(),
    connections: () => server.connections,
    peers: () => app.hub.stats().peers,
    async close() {
      const start = performance.now();
      await server.close();
      return performance.now() - start;
    },
  });
}

async function runPool(count: number): Promise<void> {
  const start = async () => {
    const app = await assemble();
    return serve(app.handler, app.options);
  };
  const pool = await workers(start, { count });
  if (pool?.url) report({ main: pool.url }, { ...watchProcess(), workers: () => pool.pids });
}

// A warning, such as the one for too many listeners, is a fault like any other.
process.on('warning', (warning) => {
  if (warning.name !== 'ExperimentalWarning') throw warning;
});
await (setup.workers ? runPool(setup.workers) : runAlone());
