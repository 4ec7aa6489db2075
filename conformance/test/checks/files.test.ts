import { expect, test } from 'vitest';
import { partial, start } from '../faults/files/server.ts';
import { judge } from './judge.ts';

const hearing = (change) => ({ request: (asked) => ({ ...asked, ...change(asked) }) });
const saying = (change) => ({ reply: (answer, asked) => ({ ...answer, ...change(answer, asked) }) });

const allowed = {
  'sends only the first of several ranges': hearing(({ range }) => ({ range: range?.split(',')[0] })),
  'sends only the start of an open range': hearing(({ range }) => ({
    range: range?.replace(/^bytes=90-$/, '$&94'),
  })),
  'ignores a range that it cannot satisfy': hearing(
    ({ range }) => /=\d{4,}-$/.test(range) && { range: undefined },
  ),
  'answers an unknown unit with 416': saying((_, { range }) => range?.startsWith('quays') && partial([])),
  'gives HEAD no length': saying((_, { method }) => method === 'HEAD' && { 'content-length': undefined }),
  'takes a POST to a file': hearing(({ method }) => method === 'POST' && { method: 'GET' }),
};

test.for(Object.keys(allowed))('RFC 9110 allows a server that %s', async (name) => {
  const having = await judge(start(allowed[name]), ['files.*']);
  expect([having('fail'), having('warn')]).toEqual([[], []]);
  expect(having('pass')).toContain('files.range-sets');
});

test('a single range may not come in parts', async () => {
  const halves = partial([
    [10, 14],
    [15, 19],
  ]);
  const habit = saying(
    (_, { range }) => range === 'bytes=10-19' && { ...halves, 'content-range': undefined },
  );
  expect((await judge(start(habit), ['files.range']))('fail')).toEqual(['files.range']);
});

test('a file that is missing fails one check, and passes none', async () => {
  const having = await judge(start(saying(() => ({ status: 404 }))), ['files.*']);
  expect([having('fail'), having('warn'), having('pass')]).toEqual([['files.get'], [], []]);
});
