import { NATIVE, OURS, type Scenario } from '../harness/scenario.ts';
import { broadcast } from '../load/broadcast.ts';
import { echo } from '../load/echo.ts';
import { eventStreamHandshake, minimalWebSocketHandshake, webSocketHandshake } from '../load/handshakes.ts';
import { idle } from '../load/idle.ts';

const WEBSOCKET_SERVERS = [OURS, NATIVE, 'ws', 'uws', 'bun'];
const SPEED = { app: 'push', schedule: 'warm', metric: 'perCpu' } as const;
const IDLE = { app: 'push', schedule: 'once', metric: 'resident', targets: [{ bound: 10 }] } as const;

export const push: Scenario[] = [
  {
    ...SPEED,
    id: 'ws-echo',
    title: 'WebSocket echo, 100 clients, 100 bytes',
    competitors: WEBSOCKET_SERVERS,
    targets: [
      { peer: 'uws', times: 0.75 },
      { of: NATIVE.name, peer: 'uws', times: 1 },
    ],
    measure: echo(100),
  },
  {
    ...SPEED,
    id: 'ws-single',
    title: 'WebSocket deliveries to 1,000 subscribers, one message at a time',
    competitors: WEBSOCKET_SERVERS,
    targets: [
      { peer: 'ws', times: 1 },
      { peer: 'ws', times: 1.1 },
      { peer: 'uws', times: 0.9 },
      { of: NATIVE.name, peer: 'uws', times: 1.1 },
    ],
    measure: broadcast(webSocketHandshake, 1000, 1),
  },
  {
    ...SPEED,
    id: 'ws-burst',
    title: 'WebSocket deliveries to 1,000 subscribers, bursts of 20',
    competitors: WEBSOCKET_SERVERS,
    targets: [
      { peer: 'ws', times: 10 },
      { peer: 'uws', times: 0.7 },
      { of: NATIVE.name, peer: 'uws', times: 1 },
    ],
    measure: broadcast(webSocketHandshake, 1000, 20),
  },
  {
    ...SPEED,
    id: 'sse-burst',
    title: 'SSE deliveries to 1,000 subscribers, bursts of 20',
    competitors: [OURS, NATIVE, 'node'],
    targets: [{ peer: 'node', times: 3 }],
    measure: broadcast(eventStreamHandshake, 1000, 20),
  },
  {
    ...IDLE,
    id: 'idle-ws',
    title: '10,000 idle WebSocket subscribers',
    competitors: [OURS, NATIVE, 'ws', 'uws'],
    measure: idle(webSocketHandshake, 10_000),
  },
  {
    ...IDLE,
    id: 'idle-ws-minimal',
    title: '10,000 idle WebSocket subscribers, minimal handshake, no forced collection',
    competitors: WEBSOCKET_SERVERS,
    targets: [{ bound: 4 }, { of: NATIVE.name, bound: 2.5 }],
    measure: idle(minimalWebSocketHandshake, 10_000, { collect: false }),
  },
  {
    ...IDLE,
    id: 'idle-sse',
    title: '10,000 idle SSE subscribers',
    competitors: [OURS, NATIVE, 'node'],
    measure: idle(eventStreamHandshake, 10_000),
  },
];
