import { OURS, type Scenario } from '../harness/scenario.ts';
import { broadcast, eventStreamGreeting, webSocketGreeting } from '../load/broadcast.ts';
import { idle } from '../load/idle.ts';

const BROADCAST = { app: 'push', schedule: 'warm', metric: 'perCpu' } as const;
const IDLE = { app: 'push', schedule: 'once', metric: 'resident', targets: [{ bound: 10 }] } as const;

export const push: Scenario[] = [
  {
    ...BROADCAST,
    id: 'ws-single',
    title: 'WebSocket deliveries to 1,000 subscribers, one message at a time',
    entrants: [OURS, 'ws', 'uws'],
    targets: [
      { peer: 'ws', times: 1 },
      { peer: 'ws', times: 1.1 },
    ],
    measure: broadcast(webSocketGreeting, 1000, 1),
  },
  {
    ...BROADCAST,
    id: 'ws-burst',
    title: 'WebSocket deliveries to 1,000 subscribers, bursts of 20',
    entrants: [OURS, 'ws', 'uws'],
    targets: [
      { peer: 'ws', times: 10 },
      { peer: 'uws', times: 0.7 },
    ],
    measure: broadcast(webSocketGreeting, 1000, 20),
  },
  {
    ...BROADCAST,
    id: 'sse-burst',
    title: 'SSE deliveries to 1,000 subscribers, bursts of 20',
    entrants: [OURS, 'node'],
    targets: [{ peer: 'node', times: 3 }],
    measure: broadcast(eventStreamGreeting, 1000, 20),
  },
  {
    ...IDLE,
    id: 'idle-ws',
    title: '10,000 idle WebSocket subscribers',
    entrants: [OURS, 'ws', 'uws'],
    measure: idle(webSocketGreeting, 10_000),
  },
  {
    ...IDLE,
    id: 'idle-sse',
    title: '10,000 idle SSE subscribers',
    entrants: [OURS, 'node'],
    measure: idle(eventStreamGreeting, 10_000),
  },
];
