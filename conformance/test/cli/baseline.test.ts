import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { command, scratch } from '../support/command.ts';
import { model } from '../support/servers.ts';

const TWO_HOSTS = { reads: [/(Host: [^]*)Host: .*\r\n/, '$1'] };
const baselineOf = (...failures) => JSON.stringify({ version: 1, failures }, null, 2);

async function withBaseline(content, fault, ...args) {
  const path = scratch('baseline.json');
  if (content !== undefined) writeFileSync(path, content);
  const result = await command([
    await model(fault),
    '--only',
    'host.two,host.two-alike',
    '--baseline',
    path,
    ...args,
  ]);
  return { ...result, file: readFileSync(path, 'utf8') };
}

test('known failures pass the run', async () => {
  const { code, stdout } = await withBaseline(baselineOf('host.two', 'host.two-alike'), TWO_HOSTS);
  expect([code, stdout]).toEqual([0, expect.stringContaining('2 failed (2 known)')]);
});

test('a new failure beside a known one fails it', async () => {
  const { code, stdout } = await withBaseline(baselineOf('host.two'), TWO_HOSTS);
  expect(code).toBe(1);
  expect(stdout.match(/rerun: .* (\S+)$/gm)).toEqual([expect.stringMatching(/host\.two-alike$/)]);
});

test('a known failure that passes now is pointed out', async () => {
  const { code, stdout } = await withBaseline(baselineOf('host.two'), {});
  expect([code, stdout]).toEqual([0, expect.stringContaining('host.two passes now')]);
});

test('--update-baseline makes the file', async () => {
  const { code, file } = await withBaseline(undefined, TWO_HOSTS, '--update-baseline');
  expect([code, file]).toEqual([0, `${baselineOf('host.two', 'host.two-alike')}\n`]);
});

test('--update-baseline drops what passes, and keeps what did not run', async () => {
  const { file } = await withBaseline(baselineOf('reply.date', 'host.two'), {}, '--update-baseline');
  expect(JSON.parse(file).failures).toEqual(['reply.date']);
});

const both = baselineOf('host.two', 'host.two-alike').replaceAll('\n', '\r\n');

test.for([
  ['UTF-8 with a mark', Buffer.from(`\ufeff${both}`)],
  ['UTF-16LE', Buffer.from(`\ufeff${both}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(`\ufeff${both}`, 'utf16le').swap16()],
  ['UTF-16LE with no mark', Buffer.from(both, 'utf16le')],
])('a baseline in %s is read', async ([, bytes]) => {
  expect((await withBaseline(bytes, TWO_HOSTS)).code).toBe(0);
});

test.for([
  ['', 'is not JSON'],
  ['{\n"version": 1,\n]', 'is not JSON'],
  ['null', 'needs "version": 1, and has none'],
  ['{"version": 2, "failures": []}', 'needs "version": 1, and has 2'],
  ['{"version": 1, "failures": [1]}', 'a list of check ids'],
  [baselineOf('host.tow'), '"host.tow", which is not the id of a check'],
])('the baseline %j exits 2, and is not overwritten', async ([content, cause]) => {
  const { code, stderr, file } = await withBaseline(content, {}, '--update-baseline');
  expect([code, file]).toEqual([2, content]);
  expect(stderr).toMatch(/^quayside-conform: .+\n$/);
  expect(stderr).toContain(cause);
});
