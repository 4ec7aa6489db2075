import { once } from 'node:events';
import { Readable } from 'node:stream';
import { createGunzip, gunzipSync } from 'node:zlib';
import { json, redirect, reply, sinkReply, text } from '@quayside/http-core';
import { fromNode, nodeRequest } from '@quayside/http-core/node';
import { router } from '@quayside/session';
import compression from 'compression';
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import session from 'express-session';
import helmet from 'helmet';
import morgan from 'morgan';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy } from 'passport-local';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { run, signal } from '../hosts/harness.ts';
import { HOSTS } from '../hosts/hosts.ts';

const cookieOf = ({ headers }) => ({ cookie: headers.getSetCookie()[0].split(';')[0] });
const postJson = (body) => ({ method: 'POST', headers: { 'content-type': 'application/json' }, body });

/** Its store saves late, so that a reply which did not wait for it would be found out. */
function sessions() {
  const store = new session.MemoryStore();
  const set = store.set.bind(store);
  store.set = (...args) => setTimeout(set, 15, ...args);
  return session({ secret: 'keyboard', resave: false, saveUninitialized: false, store });
}

function visit(request) {
  const { session: data } = nodeRequest(request);
  return (data.visits = (data.visits ?? 0) + 1);
}

// These two only wrap another host, and from-node.test.ts shows that they give Node code the same `req` and `res`.
const WRAPPERS = ['Express', 'fromFetch(toFetch())'];

describe.each(HOSTS.filter(({ name }) => !WRAPPERS.includes(name)))('real middleware on $name', (host) => {
  it('helmet covers replies, errors and a fallback', async () => {
    const app = router()
      .use(fromNode(helmet()))
      .get('/', () => text('hi'))
      .get('/broken', () => Promise.reject(new Error('broken')))
      .fallback(() => text('no', { status: 404 }));
    const { call } = await run(host, app);
    for (const [path, expected] of Object.entries({ '/': 200, '/broken': 500, '/other': 404 })) {
      const { status, headers } = await call(path);
      expect([status, headers.get('x-frame-options')]).toEqual([expected, 'SAMEORIGIN']);
    }
  });

  it.each([
    ['a whole body', () => text('café')],
    ['a redirect', () => redirect('/')],
    ['a 204', () => reply(null, { status: 204 })],
    ['a stream', () => reply(Readable.from(['a', 'b']))],
  ])('express-session has saved by the end of %s', async (_name, answer) => {
    const app = router()
      .use(fromNode(sessions()))
      .get('/first', (request) => (visit(request), answer()))
      .get('/', (request) => json(visit(request)));
    const { call } = await run(host, app);
    expect((await call('/', { headers: cookieOf(await call('/first')) })).text).toBe('2');
  });

  it('passport signs in, refuses and redirects', async () => {
    const passport = new Passport().use(
      new Strategy((name, password, done) => done(null, password === 'right' && { name })),
    );
    passport.serializeUser((user, done) => done(null, user.name));
    passport.deserializeUser((name, done) => done(null, { name }));
    const app = router()
      .use(fromNode(sessions()), fromNode(passport.session()), fromNode(express.json()))
      .post('/login', fromNode(passport.authenticate('local', { successRedirect: '/me' })))
      .get('/me', (request) => json(nodeRequest(request).user));
    const { call } = await run(host, app);
    const login = (password) => call('/login', postJson(JSON.stringify({ username: 'ada', password })));
    expect((await login('wrong')).status).toBe(401);
    const accepted = await login('right');
    expect([accepted.status, accepted.headers.get('location')]).toEqual([302, '/me']);
    expect((await call('/me', { headers: cookieOf(accepted) })).json()).toEqual({ name: 'ada' });
    expect((await call('/login', postJson('{'))).status).toBe(400);
  });

  it('express-rate-limit counts each client, with no complaint', async () => {
    const complaints = vi.spyOn(console, 'error');
    onTestFinished(() => complaints.mockRestore());
    const app = router()
      .use((request, next) => next(request.with({ clientAddress: `192.0.2.${request.query.get('n')}` })))
      .use(fromNode(rateLimit({ limit: 1 })))
      .get('/', () => text('hi'));
    const { call } = await run(host, app);
    expect((await call('/?n=1')).headers.get('x-ratelimit-remaining')).toBe('0');
    const refused = await call('/?n=1', { headers: { 'x-forwarded-for': '192.0.2.9' } });
    expect([refused.status, refused.text]).toEqual([429, 'Too many requests, please try again later.']);
    expect((await call('/?n=2')).status).toBe(200);
    expect(complaints).not.toHaveBeenCalled();
  });

  it('morgan logs our reply, and a miss', async () => {
    const lines = [];
    const stream = { write: (line) => lines.push(line) };
    const app = router()
      .use(fromNode(morgan(':method :url :status :res[content-length]', { stream })))
      .get('/a', () => text('café', { status: 201 }));
    const { call } = await run(host, app);
    await call('/a?b');
    await call('/b');
    await expect.poll(() => lines).toEqual(['GET /a?b 201 5\n', 'GET /b 404 -\n']);
  });

  it('multer takes an upload of unknown length', async () => {
    const form = new FormData();
    form.set('title', 'Café');
    form.set('photo', new File([Buffer.alloc(300_000)], 'a.png'));
    const { body, headers } = new Response(form);
    const app = router().post('/', fromNode(multer().single('photo')), (request) => {
      const { body: fields, file } = nodeRequest(request);
      return json([fields.title, file.originalname, file.size]);
    });
    const { call } = await run(host, app);
    const answer = await call('/', { method: 'POST', body, headers: Object.fromEntries(headers) });
    expect(answer.json()).toEqual(['Café', 'a.png', 300_000]);
  });

  it('an Express app answers under its mount, and hands on a miss with its session and body', async () => {
    const old = express()
      .use(sessions(), express.json())
      .get('/users/:id', (req, res) =>
        res.json([req.baseUrl, req.params.id, req.query.a, req.session.visits]),
      )
      .get('/file', (_req, res) => res.sendFile(import.meta.filename))
      .get('/handled', () => Promise.reject(new Error('handled')))
      .use((error, _req, res, _next) => res.status(422).send(error.message))
      .get('/unhandled', () => Promise.reject(new Error('unhandled')));
    const app = router()
      .mount('/old', fromNode(old))
      .post('/old/moved', async (request) => json([request.path, await request.json(), visit(request)]));
    const { call, logged } = await run(host, app);
    const moved = await call('/old/moved', postJson('{"a":1}'));
    expect(moved.json()).toEqual(['/old/moved', { a: 1 }, 1]);
    expect((await call('/old/users/7?a=b', { headers: cookieOf(moved) })).json()).toEqual([
      '/old',
      '7',
      'b',
      1,
    ]);
    expect((await call('/old/file', { headers: { range: 'bytes=0-5' } })).text).toBe('import');
    expect(await call('/old/handled')).toMatchObject({ status: 422, text: 'handled' });
    expect((await call('/old/nothing')).status).toBe(404);
    expect([(await call('/old/unhandled')).status, logged[0].message]).toEqual([500, 'unhandled']);
  });
});

it('compression codes our whole replies, and does not hold back our sinks', async () => {
  const opened = signal();
  const app = router()
    .use(fromNode(compression()), fromNode(sessions()))
    .get('/', (request) => text(`${visit(request)}`.repeat(5000)))
    .get('/live', () => sinkReply(opened.resolve, { headers: { 'Content-Type': 'text/plain' } }));
  const { call, send } = await run(HOSTS[0], app);
  const headers = { 'accept-encoding': 'gzip' };
  expect(String(gunzipSync((await call('/', { headers })).bytes))).toBe('1'.repeat(5000));
  const live = (await send('/live', { headers })).body.pipe(createGunzip());
  (await opened).write('now');
  expect(String((await once(live, 'data'))[0])).toBe('now');
  (await opened).end();
  await once(live, 'end');
});
