import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { UWS_BINARY, UWS_FOLDER, UWS_PACKAGE, UWS_VERSION } from '../servers/uws.ts';

/** Installs uWebSockets.js into a folder that git ignores, apart from the workspaces. */
export function installUws(): void {
  mkdirSync(UWS_FOLDER, { recursive: true });
  const flags = ['--prefix', fileURLToPath(UWS_FOLDER), '--ignore-scripts', '--no-audit', '--no-fund'];
  const { status } = spawnSync('npm', ['install', ...flags, `${UWS_PACKAGE}@${UWS_VERSION}`], {
    stdio: ['ignore', process.stderr, process.stderr],
  });
  if (status !== 0) throw new Error(`npm could not install ${UWS_PACKAGE}`);
}

export function whyNoUws(): string | undefined {
  if (existsSync(UWS_BINARY)) return undefined;
  return existsSync(new URL('.', UWS_BINARY))
    ? `uWebSockets.js ${UWS_VERSION} has no binary for Node.js ${process.version} on this platform`
    : 'uWebSockets.js is not installed; run once with --install-uws';
}
