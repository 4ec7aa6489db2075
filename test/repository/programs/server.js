// serve() with default options, as clients meet it.
import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import { setTimeout } from 'node:timers/promises';
import { reply, text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { accessLog, compress } from '@quayside/session/middleware';

const large = Buffer.alloc(4_000_000, '0123456789');
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

async function* count() {
  for (const word of ['one ', 'two ', 'three']) yield await setTimeout(5, word);
}

export async function main() {
  const logged = [];
  const logger = { ...console, info: (entry) => logged.push(entry) };
  let closed = Promise.resolve();
  const app = router()
    .use(accessLog({ logger }), compress())
    .get('/', () => text('Ahoy'))
    .get('/large', () => reply(large))
    .get('/text', () => text('Ahoy '.repeat(1000)))
    .get('/stream', () => reply(count()))
    .get('/port', (request) => text(`<${request.connection.remotePort}>`))
    .post('/', async (request) => text(digest(await request.bytes())))
    .get('/close', () => {
      closed = server.close();
      return setTimeout(20, text('Farewell'));
    });
  const server = await serve(app, { port: 0 });
  const get = (path, init) => fetch(server.url + path, init);
  const head = (path) => `GET ${path} HTTP/1.1\r\nHost: a\r\n\r\n`;
  const send = (bytes) => {
    const socket = connect(server.port, '127.0.0.1').setEncoding('latin1');
    socket.write(bytes);
    return socket;
  };

  assert.equal(await (await get('/')).text(), 'Ahoy');
  assert.equal((await get('/missing')).status, 404);
  assert.equal(await (await get('/stream')).text(), 'one two three');
  assert.equal(digest(Buffer.from(await (await get('/large')).arrayBuffer())), digest(large));
  const coded = await get('/text', { headers: { 'accept-encoding': 'gzip' } });
  assert.deepEqual([coded.headers.get('content-encoding'), (await coded.text()).length], ['gzip', 5000]);
  const upload = large.subarray(0, 500_000);
  for (const body of [upload, new Blob([upload]).stream()])
    assert.equal(await (await get('/', { method: 'POST', body, duplex: 'half' })).text(), digest(upload));
  assert.match(await readText(send('GET / HTTP/1.1\r\n\r\n')), /^HTTP\/1.1 400 /);

  const kept = send(head('/port'));
  for (const next of [head('/port'), '']) {
    assert.match((await once(kept, 'data'))[0], new RegExp(`<${kept.localPort}>$`));
    kept.write(next);
  }

  // close() ends the idle connection, and lets the busy one finish.
  const [last] = await Promise.all([readText(send(head('/close'))), once(kept.resume(), 'close')]);
  assert.match(last, /Connection: close\r\n.*Farewell$/s);
  await closed;
  assert.notEqual(logged.length, 0);
}
