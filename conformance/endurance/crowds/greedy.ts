// One client that never pauses, beside an ordinary one.
import { once } from 'node:events';
import { BINARY, PING, frame } from '../../src/checks/websocket/frames.ts';
import { ensure } from '../../src/engine/verdict.ts';
import { dial } from '../../src/wire/dial.ts';
import { type RequestParts, chunk, formatRequest } from '../../src/wire/request.ts';
import { HANDSHAKE, chunked } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot } from '../harness/static-root.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { size } from '../harness/units.ts';
import { HANG_TIMEOUT } from '../harness/waiting.ts';
import { MiB } from '../server/protocol.ts';
import { runOrdinaryClient } from '../traffic/ordinary-client.ts';

const ALLOWANCE = 16 * MiB;

interface GreedyClient {
  readonly name: string;
  /** What it sends first. */
  readonly opening: RequestParts;
  /** What it then sends again and again. */
  readonly unit?: (url: URL) => string | Buffer;
}

const pipelining = (name: string, target: string): GreedyClient => ({
  name,
  opening: { target },
  unit: (url) => formatRequest(url, { target }),
});
const SOCKET = { target: '/push/echo', fields: HANDSHAKE };

const GREEDY_CLIENTS: readonly GreedyClient[] = [
  pipelining('Pipelines a route', '/users/greedy'),
  pipelining('Pipelines an async route', '/api/orders'),
  pipelining('Pipelines a file', '/files/small.txt'),
  { name: 'Uploads chunks of one byte', opening: chunked('/stream', ''), unit: () => chunk('x') },
  { name: 'Reads a stream that never waits', opening: { target: '/pieces/a' } },
  { name: 'Reads events that never wait', opening: { target: '/push/ticks' } },
  { name: 'Sends empty WebSocket messages', opening: SOCKET, unit: () => frame(BINARY) },
  { name: 'Sends pings', opening: SOCKET, unit: () => frame(PING) },
];

async function judgeFairness(
  { opening, unit }: GreedyClient,
  run: TrialRun,
  server: ServerProcess,
): Promise<string> {
  const { url } = server;
  const before = await server.held();
  // A bare socket, as what it reads must be thrown away.
  const socket = await dial(url, { timeout: HANG_TIMEOUT, insecure: false, ca: undefined });
  try {
    socket.resume().write(formatRequest(url, opening));
    if (opening === SOCKET) await once(socket, 'data');
    if (unit) {
      const one = Buffer.from(unit(url));
      const many = Buffer.alloc(MiB - (MiB % one.length), one);
      const send = (error?: Error | null): unknown =>
        error ?? socket.write(many, (next) => setImmediate(send, next));
      send();
    }
    const served = await runOrdinaryClient(run, url, 4);
    const held = (await server.held()) - before;
    ensure(socket.readable, 'the greedy client to be served too', 'its connection closed');
    ensure(held <= ALLOWANCE, `at most ${size(ALLOWANCE)} held`, size(held));
    return `${served}; the greedy one moved ${size(socket.bytesRead + socket.bytesWritten)}`;
  } finally {
    socket.resetAndDestroy();
  }
}

export const greedy: Trial = {
  id: 'crowds-greedy',
  title: 'A client that never pauses cannot starve another',
  run: (run) =>
    run.checkEach(
      GREEDY_CLIENTS.slice(0, run.pick(Infinity, 1)),
      { root: createStaticRoot(run) },
      (greedy, server) => judgeFairness(greedy, run, server),
    ),
};
