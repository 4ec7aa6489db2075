import { execFile } from 'node:child_process';
import { Writable } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isoTime } from '../../src/middleware/log-format.ts';
import { LogWriter } from '../../src/middleware/log-writer.ts';

test('isoTime agrees with toISOString', () => {
  const times = fc.array(
    fc.oneof(
      fc.nat(2500),
      fc.maxSafeNat().map((time) => time % 2 ** 44),
    ),
  );
  fc.assert(
    fc.property(times, (list) => {
      expect(list.map(isoTime)).toEqual(list.map((time) => new Date(time).toISOString()));
    }),
  );
});

test.each([
  ['a file gets lines that come together in one write', { fd: 9 }, ['a\nb\n', 'c\n']],
  ['any other stream gets a write for each line', {}, ['a\n', 'b\n', 'c\n']],
])('%s', async (_, members, expected) => {
  const writes = [];
  const stream = new Writable({ write: (chunk, _encoding, done) => done(void writes.push(String(chunk))) });
  const writer = new LogWriter(Object.assign(stream, members), Infinity);
  writer.write('a');
  writer.write('b');
  await Promise.resolve();
  writer.write('c');
  await Promise.resolve();
  expect(writes).toEqual(expected);
});

test.each([
  ['process.exit()', 'process.exit(0)'],
  ['an uncaught exception', "process.nextTick(() => { throw new Error('a'); })"],
])('no line is lost to %s', async (_, end) => {
  const program = `import { text } from '@quayside/http-core'; import { router, serve } from '@quayside/session';
    import { accessLog } from '@quayside/session/middleware';
    const app = router().use(accessLog()).get('/last', (request) => (request.onDone(() => ${end}), text('')));
    await fetch((await serve(app, { port: 0 })).url + '/last');`;
  const stdout = await new Promise((resolve) =>
    execFile(process.execPath, ['--input-type=module', '-e', program], (_error, output) => resolve(output)),
  );
  expect(stdout).toMatch(/^[^\n]*"GET \/last HTTP\/1.1" 200[^\n]*\n$/);
});
