import { setTimeout as sleep } from 'node:timers/promises';
import type { Measure } from '../harness/scenario.ts';
import type { Memory, Server } from '../harness/server.ts';
import { type Greeting, withConnections } from './socket.ts';

/** A young process compiles in the background, in memory that it then hands back. This waits, up to 10 s, for that to end. */
async function memoryAtRest(server: Server): Promise<Memory> {
  for (let tries = 0; tries < 50; tries++) {
    const before = await server.cpuSeconds();
    await sleep(200);
    if ((await server.cpuSeconds()) - before < 0.005) break;
  }
  return server.memory();
}

/** What one more open connection costs. A first few are held throughout, and pay for what is loaded once. */
export function idle(greet: (url: URL) => Greeting, count: number): Measure {
  return (server) => {
    const greeting = greet(server.url);
    return withConnections(server.url, greeting, 200, async () => {
      const before = await memoryAtRest(server);
      const after = await withConnections(server.url, greeting, count, () => memoryAtRest(server));
      const each = (kind: keyof Memory) => (after[kind] - before[kind]) / count / 1024;
      // Connections may fill pages that were resident already, and they cost no less than their heap.
      return { resident: Math.max(each('resident'), each('heap')), heap: each('heap') };
    });
  };
}
