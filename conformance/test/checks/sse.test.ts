import { createServer } from 'node:http';
import { expect, test } from 'vitest';
import { listen } from '../../scoreboard/board.ts';
import { eventsOf } from '../../src/checks/sse/events.ts';
import { topicServer } from '../faults/sse/server.ts';
import { judge } from './judge.ts';

test('the reader dispatches what a browser would', () => {
  const stream =
    '\ufeffid: 1\n\n:c\nevent: x\rdata\r\ndata:  a\n\nid: \0\ndata:b\n\nid\ndata: c\n\ndata: d\n';
  expect(eventsOf(Buffer.from(stream))).toEqual([
    { type: 'x', id: '1', data: '\n a' },
    { type: 'message', id: '1', data: 'b' },
    { type: 'message', id: '', data: 'c' },
  ]);
});

test('a server may send a BOM, and end lines with CR', async () => {
  const having = await judge(topicServer('bom', 'cr', 'silent'), ['sse-*']);
  expect([having('fail'), having('warn'), having('skip')]).toEqual([[], [], ['sse-stream.heartbeat']]);
});

test('a server without ids is not judged on resuming', async () => {
  const having = await judge(topicServer('no-ids'), ['sse-resume.*']);
  expect([having('pass'), having('warn')]).toEqual([[], []]);
});

test('a stream that says nothing is not credited with its format', async () => {
  const server = createServer((_, response) =>
    response.writeHead(200, { 'content-type': 'text/event-stream' }).end(),
  );
  const having = await judge(listen(server, { sse: '/' }), ['sse-*']);
  expect(having('pass')).toEqual(
    ['status', 'type', 'charset', 'unknown-id'].map((name) => `sse-stream.${name}`),
  );
});
