// Answers that the RFCs allow, though our own server gives none of them.
import { expect, test } from 'vitest';
import { reads, refuses, writes } from '../faults/http/kinds.ts';
import { modelServer } from '../faults/http/server.ts';
import { judge } from './judge.ts';

test.for([
  ['redirects an invalid line', writes(' 400 ', ' 301 '), 'request-line.extra-word', 'pass'],
  ['redirects a bad version', writes(' 400 ', ' 301 '), 'version.no-minor', 'pass'],
  ['redirects everything', writes(/ \d{3} /, ' 301 '), 'target.space', 'skip'],
  ['serves a CR as it does a space', reads(/\/a[\r ]b/, '/'), 'request-line.bare-cr', 'skip'],
  ['ends a pipeline unannounced', { closesUnannounced: true }, 'pipelining.two', 'skip'],
  ['insists on a length', refuses(/Transfer-Encoding/, 411), 'chunked.one-chunk', 'skip'],
  ['insists on a length', refuses(/Transfer-Encoding/, 411), 'fixture.echo-chunks', 'skip'],
  ['limits bodies', refuses(/Content-Length: \d{6}/, 413), 'fixture.echo-large', 'skip'],
  ['has no HTTP/1.0', refuses(/HTTP\/1\.0/, 505), 'fixture.stream-http-1-0', 'skip'],
  ['reorders cookies', writes(/a=1([^]*)b=2/, 'b=2$1a=1'), 'fixture.cookies', 'pass'],
  ['closes after each reply', { alwaysCloses: true }, 'chunked.extension-whitespace', 'pass'],
])('a server that %s is not blamed', async ([, habit, id, status]) => {
  expect((await judge(modelServer(habit)(), [id]))(status)).toEqual([id]);
});

test('a server that answers first and then chokes on a body is not credited with reading it', async () => {
  const id = 'chunked.extension-whitespace';
  const hasty = { leavesBody: true, closesUnannounced: true };
  expect((await judge(modelServer(hasty)(), [id]))('fail')).toEqual([id]);
  const withoutEcho = { ...hasty, ...refuses(/routes/, 404) };
  expect((await judge(modelServer(withoutEcho)(), [id]))('skip')).toEqual([id]);
});
