import { json } from '@quayside/http-core';
import { router } from '@quayside/session';
import { parseCookie, stringifySetCookie } from 'cookie';
import { expect, test } from 'vitest';
import { asking } from '../support/asking.ts';

test('the cookie package reads and writes cookies, and middleware adds to those of a route', async () => {
  const setting = (name, value) => ({ headers: { 'Set-Cookie': stringifySetCookie({ name, value }) } });
  const app = router()
    .use(async (request, next) => (await next(request))?.with(setting('seen', 'yes')))
    .get('/', (request) => json(parseCookie(request.headers.get('cookie') ?? ''), setting('name', 'zoë')));
  const answer = await (await asking(app))('GET /', { cookie: 'a=1; b=x%20y' });
  expect(JSON.parse(answer.text)).toEqual({ a: '1', b: 'x y' });
  expect(answer.headers['set-cookie']).toEqual(['name=zo%C3%AB', 'seen=yes']);
});
