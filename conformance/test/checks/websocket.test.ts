import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { listen } from '../../scoreboard/board.ts';
import { TEXT, frame } from '../../src/checks/websocket/frames.ts';
import { echoServer } from '../faults/websocket/index.ts';
import { judge } from './judge.ts';

function app(onConnection) {
  const server = createServer();
  new WebSocketServer({ server }).on('connection', (socket) => onConnection(socket.on('error', () => {})));
  return listen(server, { websocket: '/' });
}

test('a frame is written as in the example of RFC 6455 §5.7', () => {
  expect(frame(TEXT, 'Hello', { key: [0x37, 0xfa, 0x21, 0x3d] }).toString('hex')).toBe(
    '818537fa213d7f9f4d5158',
  );
});

test('a server may fragment its messages, and send pings and pongs within them', async () => {
  const having = await judge(echoServer('chatty'), ['ws-*']);
  expect([having('fail'), having('warn'), having('skip')]).toEqual([[], [], []]);
});

test.for([
  ['discreet', 'ws-*.error-code', 'pass', ['ws-framing.error-code', 'ws-utf8.error-code']],
  ['always-1000', 'ws-close.invalid-codes', 'pass', ['ws-close.invalid-codes']],
  ['patient', 'ws-framing.huge-length', 'pass', ['ws-framing.huge-length']],
  ['text-only', 'ws-framing.binary', 'skip', ['ws-framing.binary']],
])('RFC 6455 allows a server that is %s, in %s', async ([habit, only, status, ids]) => {
  expect((await judge(echoServer(habit), [only]))(status)).toEqual(ids);
});

test('an endpoint that greets and does not echo is judged on all but messages', async () => {
  const having = await judge(
    app((socket) => socket.send('welcome')),
    ['ws-fra*', 'ws-utf8.*', 'ws-close.*'],
  );
  expect([having('fail'), having('warn')]).toEqual([[], []]);
  expect(having('skip')).toContain('ws-framing.text');
  expect(having('pass')).toEqual(
    expect.arrayContaining(['ws-framing.ping', 'ws-utf8.overlong', 'ws-close.tcp']),
  );
});

test('an endpoint that hangs up on any message is not credited with validation', async () => {
  const hangsUp = (socket) => socket.on('message', () => socket.terminate());
  expect((await judge(app(hangsUp), ['ws-utf8.overlong']))('skip')).toEqual(['ws-utf8.overlong']);
});

test('a server that refuses every handshake fails one check, and passes none', async () => {
  const having = await judge(echoServer('status'), ['ws-*']);
  expect([having('fail'), having('warn'), having('pass')]).toEqual([['ws-handshake.status'], [], []]);
});
