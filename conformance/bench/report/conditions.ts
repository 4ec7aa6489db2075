import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism, cpus, release, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { nginxVersion } from '../../launchers/nginx.ts';
import type { BenchPlan } from '../harness/run.ts';
import { bunVersion } from '../harness/script-process.ts';
import { whyNoUws } from '../harness/uws-install.ts';
import { UWS_VERSION } from '../servers/uws.ts';

const PACKAGES = [
  'autocannon',
  'fastify',
  '@fastify/bearer-auth',
  '@fastify/busboy',
  '@fastify/compress',
  '@fastify/cors',
  '@fastify/helmet',
  '@fastify/http-proxy',
  'hono',
  '@hono/node-server',
  'sirv',
  'socket.io',
  '@socket.io/redis-streams-adapter',
  'ws',
  'zod',
];

// Not every package exports its manifest, so it is looked for on disk.
function installedVersion(name: string): string | undefined {
  const folders = createRequire(import.meta.url).resolve.paths(name) ?? [];
  const manifest = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
  return manifest && (JSON.parse(readFileSync(manifest, 'utf8')) as { version: string }).version;
}

/** What a reader needs to repeat a run. */
export function conditions({ rounds, seconds, warmUp, generator }: BenchPlan) {
  const memory = Math.round(totalmem() / 2 ** 30);
  return {
    machine: `${cpus()[0]?.model}, ${availableParallelism()} cores, ${memory} GiB, ${type()} ${release()}`,
    method: `Medians of ${rounds} rounds of ${seconds} s after a warm-up of ${warmUp} s, with ${generator}`,
    versions: {
      'Node.js': process.versions.node,
      ...Object.fromEntries(PACKAGES.map((name) => [name, installedVersion(name)])),
      Bun: bunVersion(),
      nginx: nginxVersion(),
      'uWebSockets.js': whyNoUws() ? undefined : UWS_VERSION,
    },
  };
}

export function describeConditions({ machine, method, versions }: ReturnType<typeof conditions>): string {
  const installed = Object.entries(versions).flatMap(([name, version]) =>
    version ? `${name} ${version}` : [],
  );
  return `${machine}.\n${method}.\n${installed.join(', ')}.`;
}
