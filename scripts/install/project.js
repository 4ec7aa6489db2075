import { spawnSync } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { root } from '../workspaces.js';

// Under `npm run`, PATH leads into the checkout and npm's variables describe it. A user's shell has neither.
const OURS = /^(npm_(package_|lifecycle_|config_(local_prefix|omit_lockfile))|NODE_PATH$|INIT_CWD$)/i;
export const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !OURS.test(name)));
env.PATH = env.PATH.split(':')
  .filter((folder) => folder !== join(root, 'node_modules/.bin'))
  .join(':');

/** Runs a program to its end and gives its output, or throws with it. */
export function run(cwd, command, ...args) {
  const options = { cwd, env, encoding: 'utf8', timeout: 900_000, maxBuffer: Infinity };
  const { status, stdout, stderr, error } = spawnSync(command, args, options);
  if (status === 0) return stdout;
  throw new Error(`${command} ${args.join(' ')} failed in ${cwd}\n${error?.message ?? stdout + stderr}`);
}

/** A user's project: a new folder with these packages installed, and nothing else. */
export class Project {
  constructor(folder, specs) {
    this.folder = folder;
    this.write('package.json', JSON.stringify({ name: 'user', private: true, type: 'module' }));
    this.run('npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', ...specs);
    // Fails on a dependency that is missing or out of range, as one left out of a bundle would be.
    this.run('npm', 'ls', '--all', '--omit=dev');
  }

  path(...names) {
    return join(this.folder, ...names);
  }

  write(name, text) {
    mkdirSync(dirname(this.path(name)), { recursive: true });
    writeFileSync(this.path(name), text);
  }

  /** Adds what a user would install separately. One link at a time, so that nothing else of ours is in reach. */
  borrow(name) {
    const link = this.path('node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(root, 'node_modules', name), link);
  }

  run(command, ...args) {
    return run(this.folder, command, ...args);
  }
}
