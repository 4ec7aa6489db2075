import { setTimeout as sleep } from 'node:timers/promises';
import type { Measure } from '../harness/scenario.ts';
import type { Memory, Server } from '../harness/server.ts';
import { type Handshake, withConnections } from './socket.ts';

/** A young process compiles in the background, in memory that it then hands back. This waits, up to 10 s, for that to end. */
async function memoryAtRest(server: Server, collect: boolean): Promise<Memory> {
  for (let tries = 0; tries < 50; tries++) {
    const before = await server.cpuSeconds();
    await sleep(200);
    if ((await server.cpuSeconds()) - before < 0.005) break;
  }
  return server.memory({ collect });
}

/** What one more open connection costs. A first few are held throughout, and pay for what is loaded once. */
export function idle(handshakeFor: (url: URL) => Handshake, count: number, { collect = true } = {}): Measure {
  return (server) => {
    const handshake = handshakeFor(server.url);
    return withConnections(server.url, handshake, 200, async () => {
      const before = await memoryAtRest(server, collect);
      const after = await withConnections(server.url, handshake, count, () => memoryAtRest(server, collect));
      const each = (kind: keyof Memory) => (after[kind] - before[kind]) / count / 1024;
      // A heap that was not collected holds garbage, and so says nothing.
      if (!collect) return { resident: each('resident') };
      // Connections may fill pages that were resident already, and they cost no less than their heap.
      return { resident: Math.max(each('resident'), each('heap')), heap: each('heap') };
    });
  };
}
