import { readdirSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import v8 from 'node:v8';
import { parserMemorySize } from '@quayside/http-core/wire';
import type { Responders, ResourceUsage } from './protocol.ts';

async function usage(): Promise<ResourceUsage> {
  // Buffers are released only after the collection that found them dead.
  for (let round = 0; round < 2; round++) {
    globalThis.gc?.();
    await nextTurn();
  }
  // A busy server makes garbage in every turn, so none may come between this collection and the reading.
  globalThis.gc?.();
  const { heapUsed, external, rss } = process.memoryUsage();
  const descriptors = readdirSync('/dev/fd').length;
  return { heap: heapUsed, external, resident: rss, wasm: parserMemorySize(), descriptors };
}

// `getActiveResourcesInfo()` leaves out timers that are unreferenced, as most of a server's are.
function timers(): number {
  const sample = setTimeout(() => {});
  clearTimeout(sample);
  return v8.queryObjects(sample.constructor, { format: 'count' }) - 1;
}

function cpu(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

/** The answers that concern the process, whatever it serves. */
export const PROCESS: Responders = { usage, timers, cpu };
