import { mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { afterAll, expect, test } from 'vitest';
import { clientFor, expectProblem } from '../support/client.ts';

const manual = readFileSync(new URL('../../../../docs/rest.md', import.meta.url), 'utf8');
const [, example] = /### Adding a format.*?```ts\n(.*?)```/s.exec(manual);
const folder = mkdtempSync(join(tmpdir(), 'csv-example-'));
afterAll(() => rmSync(folder, { recursive: true }));
symlinkSync(join(import.meta.dirname, '../../../../node_modules'), join(folder, 'node_modules'), 'junction');
const source = JSON.stringify(join(import.meta.dirname, '../../src/index.ts'));
writeFileSync(join(folder, 'csv.ts'), example.replace("'@quayside/rest'", source));
const ask = clientFor((await import(join(folder, 'csv.ts'))).api);
const put = (body) => ask('PUT /stock', { type: 'text/csv', body });

test('a cell that a spreadsheet would run stays text, and comes back as it was', async () => {
  const names = ['=1+1', '+1', '-1', '@SUM(A1)', '\t=1', ' =1', "'=1"];
  const json = [...names.map((name) => ({ name, count: -1 })), { name: "'tis", count: 0, note: 'a;=1\n"b"' }];
  const { text } = await ask('PUT /stock', { json, accept: 'text/csv' });
  expect(parse(text)).toEqual([
    ['name', 'count', 'note'],
    ...names.map((name) => [`'${name}`, '-1', '']),
    ["'tis", '0', 'a;=1\n"b"'],
  ]);
  expect((await put(text)).value).toMatchObject(json);
});

test.each([
  'name,count\nZoë,5\n',
  'name, count\n  \n Zoë , 5\n',
  '\ufeffname,count\r\nZoë,5\r\n,\r\n\r\n',
  '"name";"count"\rZoë;5',
  Buffer.from('\ufeffname\tcount\r\nZoë\t5\r\n', 'utf16le'),
])('file %# is read as spreadsheets save it', async (body) => {
  expect((await put(body)).value).toEqual([{ name: 'Zoë', count: 5 }]);
});

test('bad input is told where its fault lies', async () => {
  expectProblem(await put('name,count\na,1,2'), 400, 'INVALID_CONTENT', {
    detail: expect.stringContaining('line 2'),
  });
  expectProblem(await put('name,count\na,many'), 422, 'VALIDATION_FAILED', {
    errors: [{ pointer: '/0/count' }],
  });
});
