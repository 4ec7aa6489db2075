import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { json } from '@quayside/http-core';
import { router } from '@quayside/session';
import { scgi } from '@quayside/session/gateway';
import { expect, test } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';
import { LARGE_UPLOAD, listening, problemOf, rawUpstream } from '../support/upstreams.ts';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

/** An SCGI application that answers with the header's strings and the content, as it read them. */
function mirror(socket) {
  let received = '';
  socket.setEncoding('latin1').on('data', (data) => {
    received += data;
    const first = received.indexOf(':') + 1;
    const end = first + Number.parseInt(received);
    const strings = received.slice(first, end).split('\0');
    if (received[end] !== ',' || received.length < end + 1 + Number(strings[1])) return;
    socket.end(`Status: 201 Created\r\n\r\n${JSON.stringify({ strings, body: received.slice(end + 1) })}`);
  });
}

async function received(bytes, options = {}) {
  const { port } = await listening(createServer(mirror));
  const server = await start(router().mount('/app', scgi({ port }, options)));
  const { strings, body } = JSON.parse(
    Buffer.from((await dial(server, bytes).next()).body, 'latin1').toString(),
  );
  const pairs = strings
    .slice(0, -1)
    .flatMap((name, index) => (index % 2 ? [] : [[name, strings[index + 1]]]));
  return { pairs, variables: Object.fromEntries(pairs), body };
}

test('the header begins as the protocol demands, repeats no name and keeps every byte', async () => {
  const fields = 'Authorization: Bearer t\r\nProxy: x\r\nX-A: caf\xe9\r\nX-A: 2\r\n';
  const { pairs, variables } = await received(get('/app/%FF%20?q=%20', fields), {
    env: { SCGI: '2', MARK: 'é' },
  });
  expect(pairs.slice(0, 2)).toEqual([
    ['CONTENT_LENGTH', '0'],
    ['SCGI', '1'],
  ]);
  expect(Object.keys(variables)).toHaveLength(pairs.length);
  expect(variables).not.toHaveProperty('HTTP_PROXY');
  expect(variables).toMatchObject({
    REQUEST_URI: '/app/%FF%20?q=%20',
    SCRIPT_NAME: '/app',
    PATH_INFO: '/\xff ',
    HTTP_AUTHORIZATION: 'Bearer t',
    HTTP_X_A: 'caf\xe9, 2',
    MARK: '\xc3\xa9',
  });
});

test.for([
  ['Content-Length: 3\r\n', 'a\0c'],
  ['Transfer-Encoding: chunked\r\n', '1\r\na\r\n2\r\n\0c\r\n0\r\n\r\n'],
])('content sent with %j arrives with its length', async ([fields, content]) => {
  expect(await received(post('/app', fields, content))).toMatchObject({
    variables: { CONTENT_LENGTH: '3' },
    body: 'a\0c',
  });
});

test('a NUL in a value cannot forge a variable', async () => {
  const { port } = await listening(createServer(mirror));
  const server = await start(scgi({ port }, { env: ({ query }) => ({ NAME: query.get('name') }) }));
  expect((await fetch(`${server.url}/?name=a%00REMOTE_USER%00root`)).status).toBe(500);
});

test('an address can be written in each of the usual ways', async () => {
  const { port } = await listening(createServer(mirror));
  const path = join(scratchFolder(), 'a b.sock');
  await listening(createServer(mirror), path);
  const tcp = [
    `127.0.0.1:${port}`,
    `:${port}`,
    `scgi://127.0.0.1:${port}/`,
    new URL(`scgi://127.0.0.1:${port}`),
  ];
  for (const address of [...tcp, path, { path }, `unix:${path}`, `scgi+unix://${encodeURIComponent(path)}`]) {
    expect((await fetch((await start(scgi(address))).url)).status).toBe(201);
  }
});

test.for([['app.invalid'], ['http://127.0.0.1:4000'], ['127.0.0.1:70000'], [{}], [undefined], [4000]])(
  'scgi(%j) fails at set-up',
  ([address]) => expect(() => scgi(address)).toThrow(/the address must be/),
);

test('our own SCGI listener understands it', async () => {
  const echo = async (request) =>
    json([request.method, request.originalPath, request.search, await request.text()]);
  const application = await start(echo, { protocol: 'scgi' });
  const server = await start(scgi(application.url));
  const response = await fetch(`${server.url}/a%20b?c`, { method: 'PUT', body: 'größe' });
  expect(await response.json()).toEqual(['PUT', '/a%20b', '?c', 'größe']);
});

test('an application that is down gives a 502', async () => {
  const server = await start(scgi(join(scratchFolder(), 'absent.sock')));
  expect(await problemOf(await fetch(server.url))).toEqual([502, 'UPSTREAM_UNREACHABLE']);
});

test.for([
  ['is silent', () => {}, { idleTimeout: 50 }, [504, 'UPSTREAM_TIMEOUT']],
  ['closes', (socket) => socket.end(), {}, [502, 'UPSTREAM_CLOSED']],
  ['resets', (socket) => socket.resetAndDestroy(), {}, [502, 'UPSTREAM_CLOSED']],
  ['sends no head', (socket) => socket.end('<html>\n'), {}, [502, 'UPSTREAM_MALFORMED']],
])('an application that %s is reported', async ([, answer, options, problem]) => {
  const { port } = await rawUpstream(answer);
  expect(await problemOf(await fetch((await start(scgi({ port }, options))).url))).toEqual(problem);
});

async function midway() {
  const accepted = gate();
  const { port } = await rawUpstream((socket) => {
    socket.write('HTTP/1.1 200 OK\r\n\r\npart');
    accepted.open(socket);
  });
  const server = await start(scgi({ port }));
  const client = dial(server, get());
  await client.until(() => client.text.includes('part'));
  return { server, client, socket: await accepted };
}

test.for([
  ['Content-Length: 2\r\n\r\nok', { status: 200, body: 'ok' }],
  ['Status: 204\r\n\r\n', { status: 204 }],
])('%j is complete though the application does not close', async ([output, expected]) => {
  const { port } = await rawUpstream((socket) => socket.write(output));
  expect(await dial(await start(scgi({ port })), get()).next()).toMatchObject(expected);
});

test('a refusal arrives though the application then closes on the upload', async () => {
  const refusal = 'Status: 413\r\nContent-Length: 2\r\n\r\nno';
  const { port } = await rawUpstream((socket) => socket.write(refusal, () => socket.destroy()));
  const server = await start(scgi({ port }));
  expect(await dial(server, LARGE_UPLOAD).next()).toMatchObject({ status: 413, body: 'no' });
});

test('an application that dies midway cuts the reply', async () => {
  const { client, socket } = await midway();
  socket.resetAndDestroy();
  await client.ended;
  expect(client.replies).toEqual([]);
});

test('a client that leaves closes the connection to the application', async () => {
  const { server, client, socket } = await midway();
  client.socket.resetAndDestroy();
  await once(socket, 'close');
  expect(server.errors).toEqual([]);
});
