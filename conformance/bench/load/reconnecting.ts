import { once } from 'node:events';
import { percentile } from '../harness/statistics.ts';
import { serialize } from './call.ts';
import type { LoadGenerator } from './shape.ts';
import { dial } from './socket.ts';

/** A new connection for each request, which the server closes. */
export const runReconnecting: LoadGenerator = async (url, call, { connections }, seconds) => {
  const request = serialize(url, call, { Connection: 'close' });
  const latencies: number[] = [];
  let deadline = performance.now() + seconds * 1000;

  async function client(): Promise<void> {
    for (let began = performance.now(); began < deadline; began = performance.now()) {
      let received = '';
      await once(
        dial(url, request).on('data', (data: string) => (received += data)),
        'end',
      );
      if (
        !received.startsWith(`HTTP/1.1 ${call.status ?? 200} `) ||
        !received.endsWith(`\r\n\r\n${call.expected}`)
      ) {
        throw new Error(`under load: wrong reply ${JSON.stringify(received.slice(0, 80))}`);
      }
      latencies.push(performance.now() - began);
    }
  }

  await Promise.all(Array.from({ length: connections }, client)).finally(() => (deadline = 0));
  return { done: latencies.length, p99: percentile(latencies, 0.99) };
};
