import { HttpError, json, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { basicAuth, bearerAuth } from '@quayside/session/middleware';
import { describe, expect, test } from 'vitest';
import { asking } from '../support/asking.ts';
import { dial, post } from '../support/wire-client.ts';

const guarded = (auth) =>
  asking(router().all('/', auth, async (request) => (await request.bytes(), json(request.user))));
const basic = (pair, encoding = 'utf8') => `Basic ${Buffer.from(pair, encoding).toString('base64')}`;

test.each([
  [basicAuth, basic('a:right'), basic('a:wrong')],
  [bearerAuth, 'Bearer right', 'Bearer wrong'],
])(
  'when optional, no credentials pass as nobody, and wrong ones are refused: %#',
  async (auth, right, wrong) => {
    const ask = await guarded(
      auth({ optional: true, verify: (...sent) => sent.includes('right') && { id: 1 } }),
    );
    expect(await ask.json('GET /')).toBeNull();
    expect(await ask.json('GET /', { authorization: right })).toEqual({ id: 1 });
    expect(await ask.json('GET /', { authorization: wrong })).toMatchObject({ status: 401 });
  },
);

describe('basicAuth', () => {
  const verify = async (name, password) => password === 'pä:ss' && { id: name };

  test.each([
    basic('zoë:pä:ss'),
    basic('zoë:pä:ss', 'latin1'),
    basic('zoë:pä:ss').replace('Basic', 'bASIC  '),
    basic('zoë:pä:ss').replaceAll('=', ''),
  ])('admits %s', async (authorization) => {
    const ask = await guarded(basicAuth({ verify }));
    expect(await ask.json('GET /', { authorization })).toEqual({ id: 'zoë' });
  });

  test.each([
    [[]],
    [basic('a:wrong')],
    [basic('no colon')],
    [basic('a\n:pä:ss')],
    ['Basic !!!'],
    ['Bearer abc'],
    [[basic('a:pä:ss'), basic('b:pä:ss')]],
  ])('challenges %j', async (authorization) => {
    const ask = await guarded(basicAuth({ verify, realm: 'The "back" office' }));
    expect(await ask('GET /', { authorization })).toMatchObject({
      status: 401,
      headers: { 'www-authenticate': 'Basic realm="The \\"back\\" office", charset="UTF-8"' },
    });
  });

  test('true stands for a user of that name', async () => {
    const ask = await guarded(basicAuth({ verify: () => true }));
    expect(await ask.json('GET /', { authorization: basic('a:') })).toEqual({ name: 'a' });
  });
});

describe('bearerAuth', () => {
  const verify = async (token) => (token === '1|good=' ? { id: 1 } : null);

  test.each([
    ['bearer  1|good=', 200, undefined],
    [[], 401, 'Bearer realm="Restricted"'],
    [basic('a:b'), 401, 'Bearer realm="Restricted"'],
    ['Bearer bad', 401, 'Bearer realm="Restricted", error="invalid_token"'],
    ['Bearer', 400, 'Bearer realm="Restricted", error="invalid_request"'],
    [['Bearer 1|good=', 'Bearer b'], 400, 'Bearer realm="Restricted", error="invalid_request"'],
  ])('%j gives %i', async (authorization, status, challenge) => {
    const answer = await (await guarded(bearerAuth({ verify })))('GET /', { authorization });
    expect([answer.status, answer.headers['www-authenticate']]).toEqual([status, challenge]);
  });

  test('only an admitted request is invited to send its body', async () => {
    const { server } = await guarded(bearerAuth({ verify }));
    const head = (token) =>
      post('/', `Authorization: Bearer ${token}\r\nExpect: 100-continue\r\nContent-Length: 5\r\n`);
    const [refused, admitted] = [dial(server, head('bad')), dial(server, head('1|good='))];
    await refused.until(() => refused.text.length > 12);
    await admitted.until(() => admitted.text.length > 12);
    expect([refused.text.slice(9, 12), admitted.text.slice(9, 12)]).toEqual(['401', '100']);
  });

  test.each([
    [() => Promise.reject(new HttpError(403)), 403],
    [() => Promise.reject(new Error('The database is down')), 500],
    [() => new HttpError(401), 500],
    [() => text('no', { status: 401 }), 500],
  ])('a verifier that fails admits nobody: %s', async (failing, status) => {
    const ask = await guarded(bearerAuth({ verify: failing }));
    expect(await ask.status('GET /', { authorization: 'Bearer a' })).toBe(status);
  });
});

test('bad options throw', () => {
  expect(() => basicAuth({})).toThrow('option "verify" is needed');
  expect(() => bearerAuth({ verify() {}, realm: 'a\r\nb' })).toThrow('option "realm"');
});
