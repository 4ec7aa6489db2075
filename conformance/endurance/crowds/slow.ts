// Thousands of clients that trickle their heads, and hundreds that ask for much and never read.
import { BINARY, frame } from '../../src/checks/websocket/frames.ts';
import { ensure } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { Client } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot } from '../harness/static-root.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { count, size } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';
import { KiB, MiB } from '../server/protocol.ts';
import { runOrdinaryClient } from '../traffic/ordinary-client.ts';

const PER_TRICKLER = 16 * KiB;
const PER_DEAF = 512 * KiB;
/** For code that the crowd makes the server load and compile. */
const ALLOWANCE = 8 * MiB;

const repeated = (unit: Buffer, bytes: number): Buffer => Buffer.alloc(bytes - (bytes % unit.length), unit);
const MESSAGES = repeated(frame(BINARY, Buffer.alloc(16 * KiB)), 16 * MiB);

/** Prepares a connection, and gives the bytes of the request. */
type LargeRequest = (client: Client, url: URL) => Buffer | Promise<Buffer>;

function get(target: string, times = 1): LargeRequest {
  return (_, url) => Buffer.from(formatRequest(url, { target }).repeat(times));
}

/** Each asks for far more than the kernel's buffers take. */
const LARGE_REQUESTS: readonly LargeRequest[] = [
  get('/pieces/a'),
  get('/whole/a?size=8192', 4000),
  get('/files/medium.bin', 1000),
  get('/files/large.bin', 100),
  get('/proxy/pieces/a'),
  get('/scgi/pieces/a'),
  (client) => client.upgrade('/push/echo').then(() => MESSAGES),
];

/** Opens connections in batches that stay within the listener's backlog. */
async function gather(
  run: TrialRun,
  url: URL,
  total: number,
  begin: (client: Client, index: number) => unknown,
) {
  const clients: Client[] = [];
  run.defer(() => clients.forEach((client) => client.reset()));
  for (let first = 0; first < total && !run.over; first += 100) {
    const batch = Array.from({ length: Math.min(100, total - first) }, async (_, index) => {
      const client = await Client.open(url);
      clients.push(client);
      await begin(client, first + index);
    });
    await Promise.all(batch);
  }
  return clients;
}

/** Each client gets a byte a second, in twenty shifts so that the load is even. */
function trickle(run: TrialRun, clients: readonly Client[]): void {
  let shift = 0;
  const drip = setInterval(() => {
    for (let index = shift++ % 20; index < clients.length; index += 20) clients[index]?.send('a');
  }, 50);
  run.defer(() => clearInterval(drip));
}

async function withstand(run: TrialRun, server: ServerProcess): Promise<string> {
  const { url } = server;
  const before = await server.ask('usage');
  const grown = async (): Promise<number> => (await server.held()) - before.heap - before.external;

  const requests = new Map<Client, Buffer>();
  const nonReaders = await gather(
    run,
    url,
    run.pick(500, 2 * LARGE_REQUESTS.length),
    async (client, index) => {
      requests.set(
        client,
        await (LARGE_REQUESTS[index % LARGE_REQUESTS.length] as LargeRequest)(client, url),
      );
    },
  );
  for (const [client, bytes] of requests) client.socket.pause().write(bytes);
  // It works until the kernel's buffers are full.
  await server.quiet();
  const slowSenders = await gather(run, url, run.pick(5000, 200), (client) =>
    client.send('GET / HTTP/1.1\r\nX-A: '),
  );
  trickle(run, slowSenders);
  const served = await runOrdinaryClient(run, url, 30);

  const crowd = [...slowSenders, ...nonReaders];
  const open = await server.ask('connections');
  ensure(open >= crowd.length, `all ${crowd.length} to be connected still`, String(open));
  const held = await grown();
  const allowed = slowSenders.length * PER_TRICKLER + nonReaders.length * PER_DEAF + ALLOWANCE;
  ensure(held <= allowed, `at most ${size(allowed)} held`, size(held));
  const { resident } = await server.ask('usage');

  for (const client of crowd) client.reset();
  await until('the server has let go of the crowd', async () => (await server.ask('connections')) === 0);
  await until('the memory of the crowd is free', async () => (await grown()) <= ALLOWANCE);
  const who = `${count(slowSenders.length)} trickling and ${nonReaders.length} not reading`;
  return `${who} hold ${size(held)} (${size(resident)} resident); ${served}; ${size(await grown())} left after`;
}

export const slow: Trial = {
  id: 'crowds-slow',
  title: 'Among slow clients, ordinary ones are served and memory stays bounded',
  run(run) {
    // The timeouts would send the crowd away; they have a trial of their own.
    const [long, root] = [600_000, createStaticRoot(run)];
    const setup = {
      root,
      server: { headersTimeout: long, sendTimeout: long },
      hub: { sendTimeout: long, heartbeatInterval: long },
    };
    return run.checkEach([{ name: 'The crowd' }], setup, (_, server) => withstand(run, server));
  },
};
