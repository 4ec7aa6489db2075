import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { command, scratch } from '../support/command.ts';
import { model, nodeServer, vacantUrl } from '../support/servers.ts';

/** A command whose server is a grandchild, as under `npm start`, and takes a moment to listen. */
function serverCommand(url, listener = '(_, response) => response.end()') {
  const script = scratch('server.cjs');
  const listen = `require('node:http').createServer(${listener}).listen(${new URL(url).port}, '127.0.0.1')`;
  writeFileSync(script, `setTimeout(() => ${listen}, 100);`);
  return `"${process.execPath}" "${script}"; true`;
}

const expectStopped = async (url) => expect((await command([url])).stderr).toContain('ECONNREFUSED');

test('--start waits for the server, and stops it afterwards', async () => {
  const url = await vacantUrl();
  const { code, stdout } = await command([url, '--start', serverCommand(url), '--only', 'methods.get']);
  expect([code, stdout]).toEqual([0, expect.stringContaining('1 passed')]);
  await expectStopped(url);
});

test('the server is stopped when the command is interrupted', async () => {
  const [url, asked] = [await vacantUrl(), new EventTarget()];
  const witness = await nodeServer(() => asked.dispatchEvent(new Event('request')));
  const start = serverCommand(url, `() => require('node:http').get('${witness}')`);
  const bin = fileURLToPath(new URL('../../bin/quayside-conform.js', import.meta.url));
  const child = spawn(process.execPath, [
    bin,
    url,
    '--only',
    'methods.get',
    '--timeout',
    '20000',
    '--start',
    start,
  ]);

  await once(asked, 'request');
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([130, null]);
  await expectStopped(url);
});

test('a command that fails exits 2 with its own words', async () => {
  const { code, stderr } = await command([await vacantUrl(), '--start', 'echo no database >&2; exit 3']);
  expect([code, stderr]).toEqual([
    2,
    expect.stringMatching(/ended with 3 before it listened .*: no database\n$/),
  ]);
});

test('a command that never listens exits 2', async () => {
  const { code, stderr } = await command([
    await vacantUrl(),
    '--start',
    'sleep 60',
    '--start-timeout',
    '100',
  ]);
  expect([code, stderr]).toEqual([2, expect.stringContaining('within 100 ms')]);
});

test('a port that is already taken exits 2, so that the wrong server is not judged', async () => {
  const { code, stderr } = await command([await model(), '--start', 'true']);
  expect([code, stderr]).toEqual([2, expect.stringContaining('already listens')]);
});
