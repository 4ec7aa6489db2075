// With only a URL, the suite judges the server and never the app behind it.
import { conform } from '@quayside/conformance';
import { HttpError, json, redirect, reply, text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { describe, expect, test } from 'vitest';
import { findProgram } from '../../test/support/programs.ts';
import { startNginx } from '../launchers/nginx.ts';
import { KNOWN } from '../scoreboard/http2/board.ts';
import { during, model, nodeServer } from './support/servers.ts';

const failures = (report) => report.checks.filter(({ status }) => status === 'fail').map(({ id }) => id);

function counter() {
  let count = 0;
  return () => count++;
}

const [nextLength, nextPost] = [counter(), counter()];

const apps = {
  'answers 200 to everything': () => text('yes'),
  'has only GET /': router().get('/', () => text('home')),
  'has no routes': () => undefined,
  'reads each body first': async (request) => text(`${(await request.bytes()).length} bytes`),
  'streams each body back': (request) => reply(request.body),
  'wants JSON': router()
    .get('/', () => json({}))
    .post('/', async (request) => json(await request.json())),
  'answers late': () => new Promise((resolve) => setTimeout(resolve, 5, text('late'))),
  'answers 204': () => reply(null, { status: 204 }),
  redirects: () => redirect('/login'),
  'wants credentials': () => Promise.reject(new HttpError(401, 'Who is it?')),
  'sends content of changing length': () => text('x'.repeat(nextLength() % 7)),
  'names the method in its content': (request) => text(`You sent ${request.method}`),
  'takes a POST only once': (request) =>
    text('done', { status: request.method === 'POST' && nextPost() > 0 ? 409 : 200 }),
  'closes after each reply': () => text('bye', { headers: { connection: 'close' } }),
};

test.for(Object.keys(apps))('our server fails nothing with an app that %s', async (name) => {
  const report = await conform(await during(serve(apps[name], { port: 0 })), { runs: 5 });
  expect(failures(report)).toEqual([]);
  // A close after each reply hides how the server reads bodies and when it would close, so those checks are skipped.
  expect(report.summary.pass).toBeGreaterThan(name === 'closes after each reply' ? 125 : 150);
});

// The sections that depend least on the app are left out, for time.
test.for(Object.keys(apps))('our HTTP/2 fails nothing with an app that %s', async (name) => {
  const url = await during(serve(apps[name], { port: 0, h2c: true, shutdownTimeout: 1 }));
  const sections = ['h2-streams', 'h2-flow', 'h2-request', 'h2-reply'];
  const report = await conform(url, { sections, exclude: [...KNOWN, 'h2-streams.limit'], concurrency: 24 });
  expect(failures(report)).toEqual([]);
  expect(report.summary.pass).toBeGreaterThan(20);
});

test('a URL with a path and a query is used as it is', async () => {
  const app = router().get('/größe/:id', (request) =>
    text('ok', { status: request.query.has('a') ? 200 : 422 }),
  );
  const url = new URL('/größe/7?a=$&b=[1]', await during(serve(app, { port: 0 })));
  expect(failures(await conform(url, { runs: 5 }))).toEqual([]);
});

test('an app that answers 200 to everything is not taken to have fixture routes', async () => {
  const report = await conform(await nodeServer((_, response) => response.end('yes')), {
    sections: ['fixture'],
  });
  expect(new Set(report.checks.map(({ reason }) => reason))).toEqual(
    new Set(['no list of fixture routes at /conformance/routes']),
  );
});

test('a URL at which a plain GET gets 400 proves no refusal', async () => {
  const report = await conform(await model({ refuses: /^/ }), { sections: ['host'] });
  expect(report.summary).toMatchObject({ pass: 0, fail: 0 });
});

test('a server that refuses every POST and closes is not credited with reading chunks', async () => {
  const report = await conform(await model({ refuses: /^POST/, status: 501 }), { sections: ['chunked'] });
  expect(report.summary).toMatchObject({ pass: 0, fail: 0, warn: 0 });
});

test('only safe methods and POST are sent, and POST only to the URL', async () => {
  let sent = '';
  const url = await model({
    onSocket: (socket) => socket.on('data', (bytes) => (sent += bytes.toString('latin1'))),
  });
  await conform(url, { flags: { fixtures: '/none/' }, runs: 5 });
  expect(sent).not.toMatch(/(PUT|PATCH|DELETE|CONNECT) /);
  expect(new Set(sent.match(/POST \S+ HTTP/g))).toEqual(new Set(['POST / HTTP']));
});

describe.skipIf(!findProgram('nginx'))('nginx', () => {
  test('serving a file, it fails only what it fails with a fixed reply', async () => {
    const fixed = await conform(await during(startNginx('return 200 "hello";')), { runs: 5 });
    const files = await conform(`${await during(startNginx('root .;'))}nginx.conf`, { runs: 5 });
    expect(failures(files)).toEqual(failures(fixed));
    expect(files.summary.pass).toBeGreaterThan(130);
  });
});
