import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { NATIVE, OURS, type Scenario, type ScenarioContext } from '../harness/scenario.ts';
import { type Call, serialize, verify } from '../load/call.ts';
import { idle } from '../load/idle.ts';
import { paced } from '../load/paced.ts';
import { throughput } from '../load/throughput.ts';
import { user } from '../servers/http/content.ts';
import type { Setup } from '../servers/setup.ts';

export const GET: Call = { path: '/users/42', expected: JSON.stringify(user('42')) };

const ORDER = {
  customer: 'Harbour Supplies',
  lines: Array.from({ length: 14 }, (_, id) => ({
    id,
    product: `Product ${id}`,
    quantity: 3,
    price: 19.5,
    gift: false,
  })),
};
// The space makes the request differ from the reply, so that only a server that parses it can answer.
const POST: Call = { path: '/echo', body: ` ${JSON.stringify(ORDER)}`, expected: JSON.stringify(ORDER) };

async function selfSigned({ folder }: ScenarioContext): Promise<Setup> {
  const flags = '-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=localhost';
  await promisify(execFile)('openssl', `req ${flags} -keyout key -out cert`.split(' '), { cwd: folder });
  const read = (name: string) => readFile(join(folder, name), 'utf8');
  return { tls: { key: await read('key'), cert: await read('cert') } };
}

const ALL = [OURS, NATIVE, 'node', 'fastify', 'hono', 'uws', 'bun'];
const SPEED = { app: 'http', schedule: 'warm', metric: 'perCpu' } as const;
const LATENCY = {
  ...SPEED,
  metric: 'p99',
  competitors: [OURS, NATIVE, 'fastify'],
  targets: [{ peer: 'fastify', times: 1 }],
} as const;

export const http: Scenario[] = [
  {
    ...SPEED,
    id: 'get',
    title: 'Keep-alive GET',
    competitors: [...ALL, { name: 'quayside, streams', server: OURS, setup: { directIo: false } }],
    targets: [
      { peer: 'fastify', times: 1.4 },
      { peer: 'fastify', times: 2 },
      { peer: 'uws', times: 0.8 },
      { of: NATIVE.name, peer: ['uws', 'bun'], times: 1 },
    ],
    measure: throughput(GET),
  },
  {
    ...SPEED,
    id: 'pipelined',
    title: 'GET, pipelined 16 deep',
    competitors: ALL,
    targets: [
      { peer: 'fastify', times: 4 },
      { peer: 'uws', times: 0.85 },
      { of: NATIVE.name, peer: 'uws', times: 0.95 },
    ],
    measure: throughput(GET, { pipelining: 16 }),
  },
  {
    ...SPEED,
    id: 'post',
    title: 'POST of 1 KB JSON, parsed and sent back',
    competitors: ALL,
    targets: [
      { peer: 'fastify', times: 1.7 },
      { peer: 'uws', times: 1 },
    ],
    measure: throughput(POST),
  },
  {
    ...SPEED,
    id: 'async',
    title: 'GET with an async handler',
    competitors: [OURS, NATIVE, 'fastify', 'hono', 'uws', 'bun'],
    targets: [],
    measure: throughput({ ...GET, path: '/async/42' }),
  },
  {
    ...SPEED,
    id: 'connect',
    title: 'A new connection for each GET',
    competitors: [OURS, NATIVE, 'node', 'fastify', 'uws', 'bun'],
    targets: [],
    measure: throughput(GET, { keepAlive: false, connections: 32 }),
  },
  {
    ...SPEED,
    id: 'tls',
    title: 'Keep-alive GET over TLS',
    competitors: [OURS, 'node', 'fastify'],
    targets: [{ peer: 'fastify', times: 1.3 }],
    prepare: selfSigned,
    measure: throughput(GET),
  },
  {
    ...SPEED,
    id: 'proxy',
    title: 'GET through a reverse proxy',
    app: 'proxy',
    competitors: [OURS, 'fastify'],
    targets: [{ peer: 'fastify', times: 1 }],
    prepare: async (context) => ({ upstream: (await context.launch('http', 'node')).url.origin }),
    measure: throughput(GET),
  },
  {
    ...LATENCY,
    id: 'latency-paced',
    title: 'Latency at 2,000 requests a second',
    targets: [...LATENCY.targets, { of: NATIVE.name, peer: OURS, times: 1 }],
    measure: paced(GET, 2000),
  },
  {
    ...LATENCY,
    id: 'latency-single',
    title: 'Latency on one connection',
    measure: throughput(GET, { connections: 1 }),
  },
  {
    id: 'startup',
    title: 'Start-up',
    app: 'http',
    competitors: ALL,
    schedule: 'cold',
    metric: 'startup',
    targets: [],
    async measure(server) {
      await verify(server.url, GET);
      return { startup: performance.now() - server.startedAt };
    },
  },
  {
    id: 'idle-http',
    title: '10,000 idle keep-alive connections',
    app: 'http',
    competitors: [OURS, NATIVE, 'node', 'fastify', 'uws'],
    schedule: 'once',
    metric: 'resident',
    targets: [{ bound: 8 }],
    measure: idle((url) => ({ request: serialize(url, GET), status: 200, until: GET.expected }), 10_000),
  },
];
