import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { listen } from '../../scoreboard/board.ts';
import { compression, websocket } from '../../scoreboard/websocket/board.ts';
import { Decompressor, compress } from '../../src/checks/ws-deflate/codec.ts';
import { echoServer } from '../faults/websocket/index.ts';
import { judge } from './judge.ts';

const hex = (digits) => Buffer.from(digits, 'hex');

test('a message is compressed as in the example of RFC 7692 §7.2.3.1', () => {
  expect(compress('Hello')).toEqual(hex('f248cdc9c90700'));
});

test('the other examples of RFC 7692 §7.2.3 are read, one after another', () => {
  const decompressor = new Decompressor(15, true);
  const examples = ['f348cdc9c9070000', 'f200110000', '000500faff48656c6c6f00', 'f24805000000ffffcac9c90700'];
  for (const example of examples) expect(String(decompressor.decompress(hex(example)))).toBe('Hello');
});

test('ws with compression on fails only for what follows a block with BFINAL set', async () => {
  const having = await judge(compression.peers[0].start(), ['ws-deflate.*']);
  expect(having('fail')).toEqual(['ws-deflate.after-final-block', 'ws-deflate.context-past-final-block']);
  expect(having('skip')).toEqual([]);
});

test('every check is skipped where the extension is declined', async () => {
  const { checks } = await judge(websocket.peers[0].start(), ['ws-deflate.*']);
  expect(new Set(checks.map(({ reason }) => reason))).toEqual(
    new Set(['the server declines permessage-deflate']),
  );
});

test('an offer that gets no answer is not said to be declined', async () => {
  const server = createServer().on('upgrade', ({ headers }, socket) => {
    socket.on('error', () => {});
    socket.end(headers['sec-websocket-extensions'] ? '' : 'HTTP/1.1 101 Switching Protocols\r\n\r\n');
  });
  const { checks } = await judge(listen(server, { websocket: '/' }), ['ws-deflate.text']);
  expect(checks).toMatchObject([
    { status: 'skip', reason: 'an offer of permessage-deflate gets no answer that can be read' },
  ]);
});

test.for(['never-compresses', 'forgetful', 'final-blocks'])(
  'RFC 7692 allows a server with the habit %s',
  async (habit) => {
    const having = await judge(echoServer(habit), ['ws-deflate.*']);
    expect([having('fail'), having('warn')]).toEqual([[], []]);
    expect(having('pass')).toContain('ws-deflate.generated');
  },
);
