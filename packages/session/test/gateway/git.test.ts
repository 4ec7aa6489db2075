import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { router } from '@quayside/session';
import { cgi, proxy } from '@quayside/session/gateway';
import { basicAuth } from '@quayside/session/middleware';
import { expect, test } from 'vitest';
import { findProgram } from '../../../../test/support/programs.ts';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { start } from '../support/wire-client.ts';

test.skipIf(!findProgram('git')).for(['directly', 'through proxy()'])(
  'git pushes to git http-backend and clones from it, %s',
  async (way) => {
    const cwd = scratchFolder();
    const env = { PATH: process.env.PATH, HOME: cwd, GIT_CONFIG_NOSYSTEM: '1', GIT_TERMINAL_PROMPT: '0' };
    const git = (line) => promisify(execFile)('git', line.split(' '), { cwd, env });

    const backend = cgi('git', {
      args: ['http-backend'],
      env: { GIT_PROJECT_ROOT: cwd, GIT_HTTP_EXPORT_ALL: '1' },
    });
    const signIn = basicAuth({ verify: (_, password) => password === 'right' });
    const origin = await start(router().use(signIn).mount('/git', backend));
    const front = way === 'directly' ? origin : await start(proxy(origin.url));
    const remote = (password) => `http://tester:${password}@127.0.0.1:${front.port}/git/shared.git`;

    // Past 1 MiB, git sends a push in chunks.
    const content = randomBytes(3 * 2 ** 20);
    await git('init --bare --initial-branch=main shared.git');
    await git('init --initial-branch=main first');
    await writeFile(join(cwd, 'first/data.bin'), content);
    await git('-C first add .');
    await git('-C first -c user.name=Test -c user.email=test@example.invalid commit -m Data');
    await expect(git(`-C first push ${remote('wrong')} main`)).rejects.toThrow(/Authentication failed/);
    await git(`-C first push ${remote('right')} main`);
    await git(`clone ${remote('right')} second`);

    expect(content.equals(await readFile(join(cwd, 'second/data.bin')))).toBe(true);
    expect([...origin.errors, ...front.errors]).toEqual([]);
  },
);
