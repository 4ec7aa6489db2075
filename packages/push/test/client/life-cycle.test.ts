import { createServer } from 'node:net';
import { once } from 'node:events';
import { setImmediate as turn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { answers, begin, connect, dataOf, drops, ends, listen, mock, next } from './support/mock.ts';
import { record, sends, stops, untilError } from './support/mock.ts';

test('connect gives the reply, and its headers go with that call and its reconnects alone', async () => {
  const { url, requests } = await mock((response) => begin(response, { 'x-shard': '3' }).end(), begin);
  const client = connect(url, { headers: { a: 'client', b: 'client' } });
  const reply = await client.connect({ headers: { B: 'call' } });
  expect([reply.status, reply.headers.get('x-shard'), reply.url]).toEqual([200, '3', url]);
  expect(await next(client, 'open')).toBe(await client.connect());
  await expect(client.connect({ headers: {} })).rejects.toMatchObject({ code: 'ALREADY_CONNECTED' });
  client.disconnect();
  await client.connect();
  expect(requests.map(({ headers }) => `${headers.a} ${headers.b}`)).toEqual([
    'client call',
    'client call',
    'client client',
  ]);
});

test('without autoConnect the client is idle until a loop starts', async () => {
  const client = connect((await mock(sends('data: a\n\n'))).url, { autoConnect: false });
  await turn();
  expect(client.state).toBe('idle');
  expect(await dataOf(client, 1)).toEqual(['a']);
});

test('reconnect resumes within the same loop, with new headers', async () => {
  const { url, requests } = await mock(sends('id: 1\ndata: a\n\n'), sends('data: b\n\n'));
  const client = connect(url);
  client.once('message', () => client.reconnect({ headers: { token: 'new' } }));
  expect(await dataOf(client, 2)).toEqual(['a', 'b']);
  expect(requests[1].headers).toMatchObject({ token: 'new', 'last-event-id': '1' });
  await requests[0].closed;
});

test('the life cycle is told in order', async () => {
  const client = connect((await mock(drops('data: a\n\n'), stops)).url);
  const told = [];
  for (const name of ['state', 'open', 'message', 'disconnect', 'retry', 'error', 'close']) {
    client.on(name, (value) => told.push(typeof value === 'string' ? `${name}:${value}` : name));
  }
  await next(client, 'close');
  expect(told.join(' ')).toBe(
    'state:connecting state:open open message disconnect state:waiting retry state:connecting state:closed close:no-content',
  );
});

test.for(['state', 'sent', 'open', 'received', 'comment', 'message', 'disconnect', 'retry'])(
  'a listener for %s can disconnect, and then nothing more happens',
  async (name) => {
    const { url } = await mock(ends(':c\ndata: a\n\n'));
    const client = connect(url, { body: 'q', reconnect: true, reconnectInterval: 0 });
    const closes = record(client, 'close');
    await next(
      client.once(name, () => client.disconnect()),
      'close',
    );
    const later = ['state', 'open', 'retry', 'error'].map((other) => record(client, other));
    // Another client's whole exchange is time enough for a stray attempt to show.
    await dataOf(connect(url, { reconnect: false }));
    expect([client.state, closes, later.flat()]).toEqual(['closed', ['disconnected'], []]);
  },
);

test('disconnect gives up a TLS handshake that hangs, and rejects connect', async () => {
  const server = createServer((socket) => socket.resume());
  const client = connect(`sses://127.0.0.1:${(await listen(server)).port}/`);
  const connecting = client.connect().catch((error) => error.code);
  const [socket] = await once(server, 'connection');
  client.disconnect();
  await new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  expect(await connecting).toBe('DISCONNECTED');
});

test('204 ends the client', async () => {
  const { url, requests } = await mock(stops);
  const client = connect(url);
  expect(await client.connect()).toMatchObject({ status: 204 });
  expect([await dataOf(client), client.state, requests.length]).toEqual([[], 'closed', 1]);
});

test('a wrong status is final, and the error has the reply', async () => {
  const { url, requests } = await mock(answers(503, { 'x-why': 'load' }, '{"error":"busy"}'));
  const error = await connect(url)
    .connect()
    .catch((thrown) => thrown);
  expect(error.message).toBe(`${url} answered 503 Service Unavailable instead of an event stream`);
  expect([error.code, error.status, error.body]).toEqual(['UNEXPECTED_STATUS', 503, '{"error":"busy"}']);
  expect([error.headers.get('x-why'), requests.length]).toEqual(['load', 1]);
});

test.for([
  ['is huge', 'x'.repeat(100_000), 8192],
  ['never ends', 'x', 1],
])('a wrong status is reported when its body %s', async ([, body, size]) => {
  const { url } = await mock((response) => response.writeHead(500).write(body));
  expect((await untilError(connect(url))).error.body).toHaveLength(size);
});

test.for([
  [{ 'content-type': 'text/html' }, 'Content-Type "text/html"'],
  [{ 'content-type': 'text/event-streams' }, 'Content-Type "text/event-streams"'],
  [{}, 'no Content-Type'],
])('a reply with %o is a final error', async ([headers, found]) => {
  const { error } = await untilError(connect((await mock(answers(200, headers, 'data: a\n\n'))).url));
  expect(error).toMatchObject({ code: 'UNEXPECTED_CONTENT_TYPE', message: expect.stringContaining(found) });
});

test('the type may have parameters and any case, and hints may come first', async () => {
  const { url } = await mock((response) => {
    response.writeEarlyHints({ link: '</a>; rel=preload' });
    begin(response, { 'content-type': 'Text/Event-Stream ; charset=latin1' }).write('data: é\n\n');
  });
  expect(await dataOf(connect(url), 1)).toEqual(['é']);
});

test('a body that is delimited by the close is read', async () => {
  const head = 'HTTP/1.0 200 OK\r\nContent-Type: text/event-stream\r\n\r\n';
  const stream = `data: ${'x'.repeat(100)}\n\n`.repeat(5000);
  const { url } = await listen(
    createServer((socket) => socket.once('data', () => socket.end(head + stream))),
  );
  expect(await dataOf(connect(url, { reconnect: false }))).toHaveLength(5000);
});
