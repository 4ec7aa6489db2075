// Each timeout ends its wait: never early, and in the full form at its default and not much later.
import { once } from 'node:events';
import { type AddressInfo, type Socket, createServer } from 'node:net';
import { connectEvents } from '@quayside/push/client';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { type Client, withClient } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot } from '../harness/static-root.ts';
import { type TrialRun, type Trial, describe } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { HANG_TIMEOUT, timed, until } from '../harness/waiting.ts';
import type { ServerSetup } from '../server/protocol.ts';

/** The short form divides every timeout by this. */
const HASTE = 25;
const HASTY: ServerSetup = {
  server: {
    headersTimeout: 30_000 / HASTE,
    bodyTimeout: 30_000 / HASTE,
    keepAliveTimeout: 75_000 / HASTE,
    sendTimeout: 30_000 / HASTE,
    shutdownTimeout: 10_000 / HASTE,
  },
  hub: { heartbeatInterval: 20_000 / HASTE },
  readTimeout: 20_000 / HASTE,
};
/** How late a timeout may be. Coarse clocks may also be early, by a tenth at most. */
const LATENESS = 3000;

interface Wait {
  readonly name: string;
  /** The default. */
  readonly timeout: number;
  /** Whether it needs the server to itself. */
  readonly alone?: boolean;
  /** Resolves when the server has ended the wait in the right way. */
  readonly sitOut: (client: Client, server: ServerProcess, timeout: number) => Promise<unknown>;
}

async function expect408(client: Client): Promise<void> {
  expectStatus(await client.reply(), 408);
  while (await client.some('the connection to close'));
}

const WAITS: readonly Wait[] = [
  {
    name: 'A head that trickles',
    timeout: 30_000,
    sitOut(client) {
      client.send('GET / HTTP/1.1\r\nX-A: ');
      const drip = setInterval(() => client.send('a'), 100);
      return expect408(client).finally(() => clearInterval(drip));
    },
  },
  {
    name: 'Silence within a body',
    timeout: 30_000,
    sitOut(client) {
      client.request({ method: 'POST', target: '/bytes', fields: ['Content-Length: 2'], raw: 'a' });
      return expect408(client);
    },
  },
  {
    name: 'Idle keep-alive',
    timeout: 75_000,
    async sitOut(client) {
      client.request({ target: '/users/7' });
      // On a stalled machine the short timeout can come before the request does.
      while (await client.some('the connection to close'));
    },
  },
  {
    name: 'A client that takes no bytes',
    alone: true,
    timeout: 30_000,
    async sitOut(client, server, timeout) {
      client.request({ target: '/pieces/a' });
      await client.head();
      client.socket.pause();
      await until('the server lets go', async () => (await server.ask('connections')) === 0, timeout);
    },
  },
  {
    name: 'A WebSocket peer that ignores pings',
    timeout: 40_000,
    async sitOut(client) {
      const channel = await client.upgrade('/push/socket');
      await channel.expectEnd();
    },
  },
  {
    name: 'A quiet event stream',
    timeout: 20_000,
    async sitOut(client) {
      client.request({ target: '/push/events' });
      while ((await client.line('a heartbeat')) !== ':hb\n');
    },
  },
  {
    name: 'A disk that does not answer',
    timeout: 20_000,
    async sitOut(client) {
      expectStatus(await client.ask({ method: 'POST', target: '/stall-disk', body: '' }), 200);
      expectStatus(await client.ask({ target: '/files/small.txt' }), 503);
    },
  },
  {
    name: 'Shutdown with a reply that never ends',
    alone: true,
    timeout: 10_000,
    async sitOut(client, server) {
      client.request({ target: '/pieces/a' });
      await client.head();
      client.socket.pause();
      await server.ask('close');
    },
  },
];

const CLIENT_WAITS = [
  {
    name: 'The SSE client, unanswered',
    timeout: 15_000,
    option: 'connectTimeout',
    code: 'CONNECT_TIMEOUT',
    sent: '',
  },
  {
    name: 'The SSE client, on a silent stream',
    timeout: 60_000,
    option: 'idleTimeout',
    code: 'IDLE_TIMEOUT',
    sent: 'HTTP/1.1 200 OK\r\nContent-Type: text/event-stream\r\n\r\n',
  },
];

async function judge(
  run: TrialRun,
  usual: number,
  wait: (timeout: number) => Promise<unknown>,
): Promise<string> {
  const timeout = run.pick(usual, usual / HASTE);
  const took = await timed(() => wait(timeout + HANG_TIMEOUT));
  ensure(took >= 0.9 * timeout, `a wait of ${duration(timeout)}`, duration(took));
  run.within(timeout + LATENESS, took, 'the wait');
  return `ended after ${duration(took)}`;
}

function waitOnServer(
  run: TrialRun,
  server: ServerProcess,
  { name, timeout, sitOut }: Wait,
): Promise<boolean> {
  const wait = (timeout: number) =>
    withClient(server.url, (client) => sitOut(client, server, timeout), timeout);
  return run.check(name, server, () => judge(run, timeout, wait));
}

async function waitInClient(run: TrialRun, wait: (typeof CLIENT_WAITS)[number]): Promise<void> {
  const mute = createServer((socket: Socket) => {
    run.defer(() => socket.destroy());
    socket.on('error', () => {}).write(wait.sent);
  });
  run.defer(() => mute.close());
  await once(mute.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${(mute.address() as AddressInfo).port}`;
  const options = { reconnect: false, ...run.pick({}, { [wait.option]: wait.timeout / HASTE }) };
  await judge(run, wait.timeout, async () => {
    const error = await new Promise<{ code?: string }>((resolve) =>
      connectEvents(url, options).on('error', resolve),
    );
    ensure(error.code === wait.code, wait.code, String(error.code));
  }).then(
    (detail) => run.record(wait.name, true, detail),
    (error: unknown) => run.record(wait.name, false, describe(error)),
  );
}

export const timeouts: Trial = {
  id: 'limits-time',
  title: 'Each timeout ends its wait',
  async run(run) {
    const server = await run.launch({ root: createStaticRoot(run), ...run.pick({}, HASTY) });
    const waits = run.chosen(WAITS);
    await Promise.all([
      ...waits.filter(({ alone }) => !alone).map((wait) => waitOnServer(run, server, wait)),
      ...run.chosen(CLIENT_WAITS).map((wait) => waitInClient(run, wait)),
    ]);
    for (const wait of waits.filter(({ alone }) => alone)) await waitOnServer(run, server, wait);
  },
};
