import { expect, onTestFinished, test } from 'vitest';
import { Subprocess } from '../../launchers/subprocess.ts';

const MODULE = new URL('../../endurance/dist/endurance/server/resource-usage.js', import.meta.url);

/** The growth of the heap that is reported while each turn of the event loop runs `work` on 100,000 new objects. */
function growthWhile(work) {
  const script = `
    const { PROCESS } = await import(${JSON.stringify(MODULE)});
    const before = await PROCESS.usage();
    const work = ${work};
    setImmediate(function turn() {
      work(Array.from({ length: 100_000 }, (_, index) => ({ index })));
      setImmediate(turn);
    });
    process.send((await PROCESS.usage()).heap - before.heap);`;
  const flags = ['--expose-gc', '--input-type=module', '-e', script];
  const child = new Subprocess(process.execPath, flags, { ipc: true, showErrors: true });
  onTestFinished(() => child.stop('SIGKILL'));
  return child.nextMessage(30_000);
}

test('the garbage of a server that is still busy does not count as held, and what it keeps does', async () => {
  expect(await growthWhile('() => {}')).toBeLessThan(2 ** 20);
  expect(await growthWhile('(objects) => (globalThis.kept = objects)')).toBeGreaterThan(2 ** 20);
}, 60_000);
