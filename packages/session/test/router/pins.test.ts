import { json, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';

const note = (name) => (request, next) => {
  (request.state.trail ??= []).push(`${name} ${request.path}`);
  return next(request);
};
const report = ({ state, base, path, params, clientAddress }) =>
  json({ trail: state.trail, base, path, params, clientAddress });
const route = () => text('route');

function pinning(pinned) {
  return router()
    .use(note('all'))
    .post('/pin', ({ connection }) => ((connection.state.release = connection.pin(pinned)), text('pinned')));
}

test('a pinned request passes all the middleware that matches, and no route handler', async () => {
  const inner = router()
    .use((request, next) => next(request.with({ clientAddress: '192.0.2.1' })))
    .use('/x', note('inner guard'))
    .get('/:id', note('route'), route)
    .post('/:id', note('other method'), route);
  const app = pinning(report)
    .mount('/m/:team', note('mount'), inner)
    .use('/elsewhere', note('elsewhere'))
    .get('/m/*', note('later route'), route)
    .fallback(note('fallback'), route);
  const ask = await asking(app);
  await ask('POST /pin');
  expect(await ask.json('GET /m/a/x')).toEqual({
    trail: ['all /m/a/x', 'mount /x', 'inner guard /x', 'route /x', 'later route /m/a/x', 'fallback /m/a/x'],
    base: '',
    path: '/m/a/x',
    params: {},
    clientAddress: '192.0.2.1',
  });
  expect(await ask.json('OPTIONS *')).toMatchObject({ path: '*', trail: ['all *'] });
  expect(await ask.json('GET /pin')).toMatchObject({ path: '/pin' });
});

test('a guard in a mounted router still refuses, also after a rewrite', async () => {
  const admin = router().use(async () => text('no', { status: 403 }));
  const ask = await asking(pinning(report).mount('/admin', admin).rewrite('/door', '/admin'));
  await ask('POST /pin');
  expect(await ask.status('GET /admin/x')).toBe(403);
  expect(await ask.status('GET /door')).toBe(403);
});

test('the pinned handler can be a router, and routes are back after the release', async () => {
  const transaction = router()
    .use(note('transaction'))
    .get('/x', report)
    .post('/commit', ({ connection }) => (connection.state.release(), text('done')));
  const ask = await asking(pinning(transaction).get('/x', route).get('/y', route));
  await ask('POST /pin');
  expect((await ask.json('GET /x')).trail).toEqual(['all /x', 'transaction /x']);
  expect(await ask.status('GET /y')).toBe(404);
  expect(await ask.text('POST /commit')).toBe('done');
  expect(await ask.text('GET /x')).toBe('route');
});

test('the request in which middleware pins still reaches its route in a mounted router', async () => {
  const app = router()
    .use((request, next) => (request.connection.pin(report), next(request)))
    .mount('/', router().get('/x', route));
  const ask = await asking(app);
  expect(await ask.text('GET /x')).toBe('route');
  expect(await ask.json('GET /x')).toMatchObject({ path: '/x' });
});
