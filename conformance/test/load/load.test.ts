import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { bodyMatcher } from '../../src/load/body-match.ts';
import { mayLoad } from '../../src/load/loopback.ts';
import { command, scratch } from '../support/command.ts';
import { nodeServer } from '../support/servers.ts';

async function load(listener, args = [], options = {}) {
  const path = scratch('load.json');
  const plan = ['--duration', '0.6', '--connections', '2', '--json', path];
  const result = await command(['load', await nodeServer(listener), ...plan, ...args], options);
  return { ...result, ...JSON.parse(readFileSync(path, 'utf8')) };
}

const hello = (_, response) => response.end('hello');

/** A server that misbehaves on its third request alone. */
function once(misbehave) {
  let count = 0;
  return (request, response) => (++count === 3 ? misbehave : hello)(request, response);
}

test('a sound server passes, with progress on a terminal', async () => {
  const { code, replies, errors, stderr } = await load(hello, ['--pipelining', '4'], { isTTY: true });
  expect([code, errors.total]).toEqual([0, 0]);
  expect(replies).toBeGreaterThan(0);
  expect(stderr).toMatch(/\d+ replies, 0 errors/);
});

test.for([
  ['body', 'a wrong body', (_, response) => response.end('hellp')],
  ['status', 'a 500', (_, response) => response.writeHead(500).end('sorry')],
  ['connection', 'a reset', (request) => request.socket.resetAndDestroy()],
  ['connection', 'a close with no reply', (request) => request.socket.end()],
])('one %s error, %s, fails the run', async ([kind, , misbehave]) => {
  const { code, errors } = await load(once(misbehave));
  expect([code, errors.total, errors[kind]]).toEqual([1, 1, 1]);
});

test('a close that the reply announced is no error', async () => {
  const { code, replies } = await load((_, response) => response.setHeader('connection', 'close').end('bye'));
  expect(code).toBe(0);
  expect(replies).toBeGreaterThan(2);
});

test.for(['1', '4'])('only final replies count, with pipelining %s', async (depth) => {
  let served = 0;
  const hinting = (request, response) => {
    served++;
    response.writeEarlyHints({ link: '</a.css>; rel=preload' });
    response.writeProcessing();
    hello(request, response);
  };
  const { code, replies, errors } = await load(hinting, ['--pipelining', depth]);
  expect([code, errors.total]).toEqual([0, 0]);
  expect(replies).toBeLessThan(served);
});

test('a server that sends only interim replies has sent none', async () => {
  const { code, replies } = await load((_, response) => response.writeProcessing(), ['--any-body']);
  expect([code, replies]).toEqual([1, 0]);
});

test('a server that never answers fails, though it makes no error', async () => {
  const { code, stdout } = await load(() => {}, ['--any-body']);
  expect([code, stdout]).toEqual([1, expect.stringContaining('FAIL replies: 0')]);
});

test('each gate is judged by itself', async () => {
  const failing = once((_, response) => response.end('other'));
  const { code, gates } = await load(failing, [
    '--max-errors',
    '1',
    '--max-p99',
    '0',
    '--min-rate',
    '999999999',
  ]);
  expect(code).toBe(1);
  expect(Object.fromEntries(gates.map(({ name, ok }) => [name, ok]))).toEqual({
    replies: true,
    errors: true,
    p99: false,
    rate: false,
  });
});

test('gates that are met pass, and --any-body allows content that changes', async () => {
  const changing = (_, response) => response.end(String(performance.now()));
  expect((await load(changing, ['--any-body', '--max-p99', '60000', '--min-rate', '0.1'])).code).toBe(0);
});

test('--expect-body catches a body that is always wrong', async () => {
  const { replies, errors } = await load(hello, ['--expect-body', 'goodbye']);
  expect(errors.body).toBe(replies);
  expect(replies).toBeGreaterThan(0);
});

test('a character that straddles two reads is no error, and other changes are', () => {
  const bytes = Buffer.from('größe 1');
  const matches = bodyMatcher(bytes.toString());
  expect(matches(bytes.toString('utf8', 0, 3) + bytes.toString('utf8', 3))).toBe(true);
  expect(['grüße 1', 'gr\ufffde 2', 'gre 1', ''].filter(matches)).toEqual([]);
});

test.for([
  'localhost',
  'LOCALHOST',
  '127.0.0.1',
  '127.8.9.10',
  '127.1',
  '[::1]',
  '[0:0:0:0:0:0:0:1]',
  '[::ffff:127.0.0.1]',
])('%s is loopback', (host) => expect(mayLoad(new URL(`http://${host}:80/`), false)).toBe(true));

test.for([
  'example.com',
  '192.0.2.1',
  '0.0.0.0',
  '[::]',
  '[::ffff:192.0.2.1]',
  '[::ffff:7f:1]',
  '127.0.0.1.example.com',
  'localhost.example.com',
  'localhost@example.com',
])('%s needs the flag', (host) =>
  expect([false, true].map((flag) => mayLoad(new URL(`http://${host}/`), flag))).toEqual([false, true]),
);
