import { existsSync, readdirSync } from 'node:fs';
import type { Setup } from '../servers/setup.ts';
import { launchNginx } from './nginx-process.ts';
import { bunVersion, launchScript } from './script-process.ts';
import { type Server, Unavailable } from './server.ts';
import { whyNoUws } from './uws-install.ts';

export type Launch = (app: string, name: string, setup: Setup, profile?: string) => Promise<Server>;

// From conformance/bench/dist/bench/harness, where this runs.
const NATIVE_BUILD = new URL('../../../../../packages/native/build/', import.meta.url);

function hasNativeBinary(): boolean {
  if (!existsSync(NATIVE_BUILD)) return false;
  return readdirSync(NATIVE_BUILD, { recursive: true, encoding: 'utf8' }).some((name) =>
    name.endsWith('.node'),
  );
}

export const launch: Launch = async (app, name, setup, profile) => {
  if (name === 'nginx') return launchNginx(setup.root ?? '');
  const reason =
    (name === 'uws' && whyNoUws()) ||
    (name === 'bun' && !bunVersion() && 'bun is not on PATH; run under .ci/with-bun') ||
    (setup.transport === 'native' && !hasNativeBinary() && 'packages/native/build has no binary');
  if (reason) throw new Unavailable(reason);
  return launchScript(app, name, setup, profile);
};
