import type { Measure } from '../harness/scenario.ts';
import { type Greeting, withConnections } from './socket.ts';

/** What one more open connection costs. A first few are held throughout, and pay for what is loaded once. */
export function idle(greet: (url: URL) => Greeting, count: number): Measure {
  return (server) => {
    const greeting = greet(server.url);
    return withConnections(server.url, greeting, 200, async () => {
      const before = await server.memory();
      const after = await withConnections(server.url, greeting, count, () => server.memory());
      return {
        resident: (after.resident - before.resident) / count / 1024,
        heap: (after.heap - before.heap) / count / 1024,
      };
    });
  };
}
