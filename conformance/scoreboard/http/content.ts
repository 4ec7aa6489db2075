// What the fixture routes send, whichever server they are on. docs/conformance.md specifies them.
import { setTimeout as sleep } from 'node:timers/promises';

export const HOME = 'Hello\n';

export const ROUTES = [
  'echo',
  'field',
  'stream',
  'trailers',
  'broken',
  'no-content',
  'not-modified',
  'cookies',
  'slow',
];

export function routeList(names = ROUTES): string {
  return ['quayside-conformance', ...names].join(' ');
}

export async function* lines(): AsyncGenerator<Buffer> {
  for (const line of ['one\n', 'two\n', 'three\n']) {
    yield Buffer.from(line);
    await sleep(1);
  }
}

export async function* brokenLines(): AsyncGenerator<Buffer> {
  yield Buffer.from('one\n');
  await sleep(10);
  throw new Error('The source of this body fails on purpose');
}

export function slowly(): Promise<string> {
  return sleep(100, 'slow');
}
