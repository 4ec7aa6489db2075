import { OURS, type Scenario } from '../harness/scenario.ts';
import { OPERATIONS, type TypeCheck } from '../servers/types/project.ts';

export const types: Scenario = {
  id: 'types',
  title: `Operations type-checked, of ${OPERATIONS} with a client that calls each`,
  app: 'types',
  competitors: [OURS, 'hono'],
  schedule: 'warm',
  metric: 'rate',
  targets: [{ peer: 'hono', times: 1 }],
  prepare: async ({ folder }) => ({ root: folder }),
  async measure(server) {
    const response = await fetch(server.url);
    if (!response.ok)
      throw new Error(`The program does not compile: ${(await response.text()).slice(0, 500)}`);
    const { seconds, instantiations } = (await response.json()) as TypeCheck;
    return { rate: OPERATIONS / seconds, instantiations };
  },
};
