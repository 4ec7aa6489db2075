// The process of one server. It sends its port, answers queries, and ends when its parent disconnects.
import { existsSync, readFileSync } from 'node:fs';
import type { Setup, Start } from '../servers/setup.ts';
import type { Memory } from './server.ts';

export type Query = 'cpu' | 'memory' | 'uncollected memory';

function cpuSeconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1e6;
}

// Linux carries maxRSS over from the parent that forked; VmHWM is this program's alone.
function peakBytes(): number {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS) * 1024;
}

async function collectGarbage(): Promise<void> {
  // Unlike gc(), this also hands back the young generation's spare pages.
  const { Session } = await import('node:inspector/promises');
  const session = new Session();
  session.connect();
  await session.post('HeapProfiler.collectGarbage');
  await new Promise(setImmediate);
  session.disconnect();
}

async function memory(collect: boolean): Promise<Memory> {
  const peak = peakBytes();
  if (collect) await collectGarbage();
  const { rss, heapUsed, external } = process.memoryUsage();
  return { resident: rss, heap: heapUsed + external, peak };
}

process.on('disconnect', () => process.exit());
process.on('message', async (query: Query) => {
  process.send?.(query === 'cpu' ? cpuSeconds() : await memory(query === 'memory'));
});

const [app, name, setup = '{}'] = process.argv.slice(2);
const { start } = (await import(`../servers/${app}/${name}.js`)) as { start: Start };
process.send?.(await start(JSON.parse(setup) as Setup));
