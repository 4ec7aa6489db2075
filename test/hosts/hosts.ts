import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { Readable } from 'node:stream';
import { fromFetch, toFetch } from '@quayside/http-core/fetch';
import { toNodeListener, toNodeUpgradeListener } from '@quayside/http-core/node';
import { serve } from '@quayside/session';
import express from 'express';
import { nativeBinary } from '../support/native.ts';

// Each host starts an app and gives `send(path, init)`, whose result is alike for all:
// { status, headers, body, trailers() }. The body throws when the reply has been cut.

/** `has` lists what a host offers beyond what all do. */
export const HOSTS = [
  ...(nativeBinary ? ['node', 'native'] : ['node']).map((transport) => ({
    name: `our server (${transport})`,
    has: ['socket', 'trailers', 'upgrade', 'pin'],
    start: (app, options) => startOurs(app, { transport, ...options }),
  })),
  { name: 'node:http', has: ['socket', 'trailers', 'upgrade'], start: startHttp },
  { name: 'node:http2', has: ['socket', 'trailers'], start: startHttp2 },
  { name: 'Express', has: ['socket', 'trailers'], start: startExpress },
  { name: 'toFetch', has: [], start: (app, options) => fetchClient(toFetch(app, options)) },
  {
    name: 'fromFetch(toFetch())',
    has: [],
    start: (app, options) => fetchClient(toFetch(fromFetch(toFetch(app, options)), { logger: SILENT })),
  },
];

const SILENT = { debug() {}, info() {}, warn() {}, error() {} };

async function startOurs(app, options) {
  const server = await serve(app, { port: 0, ...options });
  return http1Client(new URL(server.url).port, () => server.close());
}

function startHttp(app, options) {
  return listen(
    http.createServer(toNodeListener(app, options)).on('upgrade', toNodeUpgradeListener(app, options)),
  );
}

function startExpress(app, options) {
  const outer = express().use(toNodeListener(app, options));
  return listen(http.createServer(outer.use((_request, response) => response.sendStatus(404))));
}

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return http1Client(server.address().port, () => {
    server.close();
    server.closeAllConnections();
  });
}

function http1Client(port, stop) {
  const agent = new http.Agent({ keepAlive: true });
  return {
    send: (path, { body, ...init } = {}) =>
      new Promise((resolve, reject) => {
        const request = http.request({
          host: '127.0.0.1',
          port,
          path,
          agent,
          method: init.method,
          headers: init.headers,
        });
        init.signal?.addEventListener('abort', () => {
          request.socket.resetAndDestroy();
          reject(init.signal.reason);
        });
        const answer = (response, content) =>
          resolve({
            status: response.statusCode,
            headers: toHeaders(response.headersDistinct),
            body: content,
            trailers: () => ({ ...response.trailers }),
          });
        request.on('error', reject).on('upgrade', answer);
        request.on('response', (response) => answer(response, response));
        if (init.trailers) request.addTrailers(init.trailers);
        upload(request, body);
      }),
    close() {
      agent.destroy();
      return stop();
    },
  };
}

async function startHttp2(app, options) {
  const server = http2.createServer(toNodeListener(app, options));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const session = http2.connect(`http://127.0.0.1:${server.address().port}`);
  return {
    send: (path, { method = 'GET', headers, body, signal, trailers: sent } = {}) =>
      new Promise((resolve, reject) => {
        const settings = { endStream: body === undefined, waitForTrailers: sent !== undefined, signal };
        const stream = session.request({ ':path': path, ':method': method, ...headers }, settings);
        let trailers = {};
        stream.on('error', reject).on('wantTrailers', () => stream.sendTrailers(sent));
        stream.on('trailers', (fields) => (trailers = Object.fromEntries(Object.entries(fields))));
        stream.on('response', ({ ':status': status, ...fields }) =>
          resolve({ status, headers: toHeaders(fields), body: stream, trailers: () => trailers }),
        );
        if (body !== undefined) upload(stream, body);
      }),
    close() {
      session.destroy();
      server.close();
    },
  };
}

function fetchClient(call) {
  return {
    async send(path, init) {
      const { status, headers, body } = await call(path, init);
      return { status, headers, body: body ?? Readable.from([]), trailers: () => ({}) };
    },
    close() {},
  };
}

function upload(destination, body) {
  if (body?.[Symbol.asyncIterator]) Readable.from(body, { highWaterMark: 1 }).pipe(destination);
  else destination.end(body);
}

function toHeaders(fields) {
  return new Headers(
    Object.entries(fields).flatMap(([name, values]) => [values].flat().map((value) => [name, value])),
  );
}

export const hostsWith = (feature) => HOSTS.filter(({ has }) => has.includes(feature));
