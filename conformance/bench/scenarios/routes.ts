import { OURS, type Scenario } from '../harness/scenario.ts';
import { throughput } from '../load/throughput.ts';
import { PATHS, REPEATS } from '../servers/routes/content.ts';

const LOOK_UPS = PATHS * REPEATS;
const FEW = 'quayside with 10';

const requests = throughput({ path: '/', expected: `${LOOK_UPS}` }, { connections: 4 });

export const routes: Scenario = {
  id: 'routes',
  title: 'Look-ups among 1,000 routes',
  app: 'routes',
  competitors: [
    { name: OURS, setup: { routes: 1000 } },
    { name: FEW, server: OURS, setup: { routes: 10 } },
  ],
  schedule: 'warm',
  metric: 'perCpu',
  targets: [{ peer: FEW, times: 0.5 }],
  async measure(server, round) {
    const { perCpu = NaN, rate = NaN } = await requests(server, round);
    return { perCpu: perCpu * LOOK_UPS, rate: rate * LOOK_UPS };
  },
};
