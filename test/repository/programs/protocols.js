// The parts of serve() that are loaded only when they are asked for: TLS, HTTP/2 and SCGI.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import http2 from 'node:http2';
import { connect } from 'node:net';
import { text as readText } from 'node:stream/consumers';
import tls from 'node:tls';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';

const app = (request) => text(`${request.path} by ${request.version}`);

export async function main() {
  const { key, cert } = JSON.parse(readFileSync('certificate.json', 'utf8'));
  const secure = await serve(app, { port: 0, tls: { key, cert } });
  const socket = tls.connect({ host: '127.0.0.1', port: secure.port, ca: cert });
  socket.write('GET /a HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n');
  assert.match(await readText(socket), /\/a by 1\.1$/);
  const session = http2.connect(`https://127.0.0.1:${secure.port}`, { ca: cert });
  assert.equal(await readText(session.request({ ':path': '/b' })), '/b by 2.0');
  session.close();
  await secure.close();

  const behind = await serve(app, { port: 0, protocol: 'scgi' });
  const variables = { CONTENT_LENGTH: 0, SCGI: 1, REQUEST_METHOD: 'GET', REQUEST_URI: '/c', HTTP_HOST: 'a' };
  const head = `${Object.entries(variables).flat().join('\0')}\0`;
  const front = connect(behind.port, '127.0.0.1');
  front.write(`${head.length}:${head},`);
  assert.match(await readText(front), /^Status: 200 .*\/c by/s);
  await behind.close();
}
