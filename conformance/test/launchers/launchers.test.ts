import { existsSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { Daemon, installedVersion } from '../../launchers/daemon.ts';
import { acceptsConnections } from '../../launchers/ports.ts';
import { Subprocess } from '../../launchers/subprocess.ts';

test('a daemon comes back on its port after a kill, and leaves nothing when closed', async () => {
  const folders = [];
  const script = `require('http').createServer((_, reply) => reply.end(fs.readFileSync(process.argv[2] + '/page')))
    .listen(process.argv[1], '127.0.0.1')`;
  const daemon = await Daemon.launch({
    command: process.execPath,
    args: (port, folder) => (folders.push(folder), ['-e', script, `${port}`, folder]),
    files: (port) => ({ page: `on ${port}` }),
  });
  onTestFinished(() => daemon.close());
  await daemon.kill();
  expect(await acceptsConnections(daemon.port)).toBe(false);
  await daemon.start();
  expect(await (await fetch(daemon.url)).text()).toBe(`on ${daemon.port}`);
  await daemon.close();
  expect([await acceptsConnections(daemon.port), existsSync(folders[0])]).toEqual([false, false]);
});

test.for([
  ['is missing', 'quayside-no-such-program', /ENOENT.*is it installed/],
  ['exits', process.execPath, /did not start \(3\)/],
])('a daemon that %s is named, and its folder removed', async ([, command, message]) => {
  let folder;
  const args = (_, given) => ((folder = given), ['-e', 'process.exit(3)']);
  await expect(Daemon.launch({ command, args })).rejects.toThrow(message);
  expect(existsSync(folder)).toBe(false);
});

test('a subprocess that is silent has hung, and one that ends has crashed', async () => {
  const script = "process.on('message', (code) => process.exit(code))";
  const child = new Subprocess(process.execPath, ['-e', script], { ipc: true });
  onTestFinished(() => child.stop('SIGKILL'));
  await expect(child.nextMessage(20)).rejects.toThrow('hung for 20 ms');
  child.send(7);
  await expect(child.nextMessage(30_000)).rejects.toThrow('crashed (7)');
});

test('a version is read from an installed program only', () => {
  expect(installedVersion(process.execPath, '-v')).toBe(process.versions.node);
  expect(installedVersion('quayside-no-such-program', '-v')).toBeUndefined();
});
