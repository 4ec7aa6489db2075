import { OURS, type Scenario } from '../harness/scenario.ts';
import { throughput } from '../load/throughput.ts';
import { GET } from './http.ts';

function honoApp(fastGlobals: boolean) {
  return {
    app: 'http',
    competitors: [
      { name: OURS, server: 'quayside-hono', setup: { fastGlobals } },
      { name: 'hono', setup: { fastGlobals } },
    ],
    schedule: 'warm',
    metric: 'perCpu',
    measure: throughput(GET),
  } satisfies Partial<Scenario>;
}

export const fetchApps: Scenario[] = [
  {
    ...honoApp(false),
    id: 'fetch-standard',
    title: 'A Hono app, with no global touched',
    targets: [{ peer: 'hono', times: 1.3 }],
  },
  {
    ...honoApp(true),
    id: 'fetch-fast',
    title: 'A Hono app, with light globals',
    targets: [{ peer: 'hono', times: 1.5 }],
  },
];
