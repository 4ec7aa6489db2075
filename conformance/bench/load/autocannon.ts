import type { EventEmitter } from 'node:events';
import autocannon from 'autocannon';
import { percentile } from '../harness/statistics.ts';
import { fieldsOf, methodOf } from './call.ts';
import type { LoadGenerator } from './shape.ts';

export const runAutocannon: LoadGenerator = async (url, call, { connections, pipelining }, seconds) => {
  // autocannon's own histogram counts whole milliseconds, and most replies take less than one.
  const latencies: number[] = [];
  let wrongStatus = 0;
  let sent = 0;
  const options = {
    url: new URL(call.path, url).href,
    method: methodOf(call),
    headers: fieldsOf(call),
    body: call.body,
    expectBody: call.expected,
    connections,
    pipelining,
    duration: seconds,
    // autocannon stops only when it takes a sample.
    sampleInt: 50,
    setupClient: (client: EventEmitter) => void client.on('request', () => sent++),
  };
  const { errors, mismatches } = await new Promise<autocannon.Result>((resolve, reject) => {
    const run = autocannon(options, (error: Error | null, result) =>
      error ? reject(error) : resolve(result),
    );
    run.on('response', (_client, status, _bytes, milliseconds) => {
      if (status !== (call.status ?? 200)) wrongStatus++;
      latencies.push(milliseconds);
    });
  });
  if (errors + mismatches + wrongStatus > 0) {
    throw new Error(
      `under load: ${wrongStatus} wrong statuses, ${mismatches} wrong bodies, ${errors} errors`,
    );
  }
  // When a server closes on a request, autocannon reconnects and reports nothing.
  const lost = sent - latencies.length - connections * pipelining;
  if (lost > 0) throw new Error(`under load: ${lost} requests were never answered`);
  return { done: latencies.length, p99: percentile(latencies, 0.99) };
};
