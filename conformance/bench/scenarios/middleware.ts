import { join } from 'node:path';
import { NATIVE, OURS, type Scenario } from '../harness/scenario.ts';
import { type Call, send } from '../load/call.ts';
import { throughput } from '../load/throughput.ts';
import { ORIGIN, TOKEN } from '../servers/middleware/content.ts';
import { GET } from './http.ts';

const BARE = 'quayside, bare';
const CALL: Call = {
  ...GET,
  path: '/async/42',
  fields: { Origin: ORIGIN, Authorization: `Bearer ${TOKEN}` },
};
const requests = throughput(CALL);

async function expectMiddleware(url: URL): Promise<void> {
  const { status } = await send(url, { ...CALL, fields: { Authorization: 'Bearer wrong' } });
  if (status !== 401) throw new Error(`it answered a wrong token with ${status}`);
  const { headers } = await send(url, CALL);
  if (headers['access-control-allow-origin'] !== ORIGIN) throw new Error('it did not allow the origin');
}

export const middleware: Scenario = {
  id: 'middleware',
  title: 'An async JSON route behind a log, CORS, compression and a token check',
  app: 'middleware',
  competitors: [OURS, NATIVE, { name: BARE, server: 'quayside-bare' }, 'fastify'],
  schedule: 'warm',
  metric: 'perCpu',
  targets: [
    { peer: 'fastify', times: 2.5 },
    { peer: BARE, times: 0.5 },
  ],
  prepare: async ({ folder }) => ({ log: join(folder, 'access.log') }),
  async measure(server, round) {
    if (round.competitor !== BARE) await expectMiddleware(server.url);
    return requests(server, round);
  },
};
