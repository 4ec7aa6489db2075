import type { Setup } from '../servers/setup.ts';
import { launchNginx } from './nginx-process.ts';
import { launchNode } from './node-process.ts';
import { type Server, Unavailable } from './server.ts';
import { whyNoUws } from './uws-install.ts';

export type Launch = (app: string, name: string, setup: Setup, profile?: string) => Promise<Server>;

export const launch: Launch = async (app, name, setup, profile) => {
  if (name === 'nginx') return launchNginx(setup.root ?? '');
  const reason = name === 'uws' && whyNoUws();
  if (reason) throw new Unavailable(reason);
  return launchNode(app, name, setup, profile);
};
