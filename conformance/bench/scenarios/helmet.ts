import { OURS, type Scenario } from '../harness/scenario.ts';
import { throughput } from '../load/throughput.ts';
import { user } from '../servers/http/content.ts';

const HOOK = 'fastify with a hook';

export const helmet: Scenario = {
  id: 'helmet',
  title: 'A JSON route behind helmet',
  app: 'helmet',
  competitors: [OURS, 'fastify', { name: HOOK, server: 'fastify-hook' }],
  schedule: 'warm',
  metric: 'perCpu',
  targets: [
    { peer: 'fastify', times: 1 },
    { peer: HOOK, times: 1 },
  ],
  measure: throughput({ path: '/users/42', expected: JSON.stringify(user('42')) }),
};
