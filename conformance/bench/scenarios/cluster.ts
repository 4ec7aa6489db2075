import { type Competitor, NATIVE, OURS, type Scenario } from '../harness/scenario.ts';
import { manyTopics, spreadTopics } from '../load/cluster.ts';
import type { ClusterSetup } from '../servers/cluster/deployment.ts';

function competitor(name: string, processes: number, server = OURS): Competitor {
  const setup: ClusterSetup = { processes };
  return { name, server, setup };
}

const EIGHT = competitor(OURS, 8);
const EIGHT_NATIVE: Competitor = { ...NATIVE, setup: { ...EIGHT.setup, ...NATIVE.setup } };
const SOCKET_IO = competitor('socket.io', 8, 'socket-io');
const ONE = competitor('quayside, 1 process', 1);
/** With eight processes, an event may cost 1.2 times what it does with one. */
const FLAT = { peer: ONE.name, times: 0.834 };
const AHEAD = { peer: SOCKET_IO.name, times: 3 };
const SPEED = { app: 'cluster', schedule: 'warm', metric: 'perCpu' } as const;

export const cluster: Scenario[] = [
  {
    ...SPEED,
    id: 'cluster-deliveries',
    title: 'Deliveries by one of 8 processes on a Redis, each with 20 topics of 5 subscribers',
    competitors: [
      EIGHT,
      EIGHT_NATIVE,
      competitor('quayside, 4 processes', 4),
      competitor('quayside, 2 processes', 2),
      ONE,
      SOCKET_IO,
    ],
    targets: [FLAT, AHEAD],
    measure: spreadTopics('process'),
  },
  {
    ...SPEED,
    id: 'cluster-bursts',
    title: 'Deliveries by one of 8 processes on a Redis, at the same rate in bursts of 20',
    competitors: [EIGHT, EIGHT_NATIVE, SOCKET_IO],
    targets: [AHEAD],
    measure: spreadTopics('process', 20),
  },
  {
    ...SPEED,
    id: 'cluster-redis',
    title: 'Events through the Redis of 8 processes, by its own CPU',
    competitors: [EIGHT, ONE],
    targets: [FLAT],
    measure: spreadTopics('redis'),
  },
  {
    id: 'cluster-topics',
    title: '100,000 topics in one process, 50 for each connection, and an event to each',
    app: 'cluster',
    competitors: [OURS],
    schedule: 'once',
    metric: 'peak',
    targets: [],
    measure: manyTopics(2000, 50),
  },
];
