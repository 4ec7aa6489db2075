import {
  HttpError,
  allowOnly,
  html,
  isHttpError,
  isReply,
  json,
  redirect,
  reply,
  text,
} from '@quayside/http-core';
import { expect, test, vi } from 'vitest';

test('each helper sets its type, which the caller can replace', () => {
  const types = [
    json(1),
    text(''),
    html(''),
    reply(''),
    reply(new Uint8Array(1)),
    json(1, { headers: { 'content-type': 'a/b' } }),
  ];
  expect(types.map((answer) => answer.headers.get('Content-Type'))).toEqual([
    'application/json; charset=utf-8',
    'text/plain; charset=utf-8',
    'text/html; charset=utf-8',
    'text/plain; charset=utf-8',
    null,
    'a/b',
  ]);
});

test('with() replaces and removes fields, adds cookies, and leaves the original alone', () => {
  const first = reply(null, { headers: { A: '1', B: '2', C: 3, 'Set-Cookie': ['a=1', 'b=2'] } });
  const second = first.with({ status: 201, headers: { a: '9', b: null, c: undefined, 'set-cookie': 'c=3' } });
  expect([...second.headers]).toEqual([
    ['c', '3'],
    ['set-cookie', 'a=1'],
    ['set-cookie', 'b=2'],
    ['a', '9'],
    ['set-cookie', 'c=3'],
  ]);
  expect([first.status, first.headers.get('a'), second.status]).toEqual([200, '1', 201]);
});

test('a new body drops the old length', () => {
  expect(
    text('a', { headers: { 'Content-Length': 1 } })
      .with({ body: 'bc' })
      .headers.has('content-length'),
  ).toBe(false);
});

test.each([
  { 'a b': '1' },
  { 'a\r\nb': '1' },
  { '': '1' },
  { a: '1\r\nb: 2' },
  { a: '1\n' },
  { a: '\0' },
  { a: '\u010a' },
  { 'content-length': '1, 1' },
  { 'content-length': ['1', '2'] },
])('the fields %j are refused', (headers) => {
  expect(() => text('', { headers })).toThrow(expect.objectContaining({ code: 'INVALID_FIELD' }));
  expect(() => text('').with({ headers })).toThrow(expect.objectContaining({ code: 'INVALID_FIELD' }));
});

test.each([
  [() => reply({ a: 1 }), 'INVALID_BODY'],
  [() => text('', { status: 101 }), 'INVALID_STATUS'],
  [() => text('', { status: '200' }), 'INVALID_STATUS'],
  [() => json({}, 404), 'INVALID_OPTION'],
  [() => redirect('/', 200), 'INVALID_STATUS'],
  [() => new HttpError(200), 'INVALID_STATUS'],
])('misuse %# has a code', (call, code) => {
  expect(call).toThrow(expect.objectContaining({ code }));
});

test('a redirect encodes what a URI cannot hold, once', () => {
  const answer = redirect('/größe a%20b\r\nX: 1');
  expect([answer.status, answer.headers.get('location')]).toEqual([
    302,
    '/gr%C3%B6%C3%9Fe%20a%20b%0D%0AX:%201',
  ]);
});

test('an HttpError is an RFC 9457 problem, and its cause stays out', () => {
  const options = { extensions: { id: 7, status: 200 }, headers: { 'Retry-After': 1 }, cause: 'secret' };
  const answer = new HttpError(404, 'No such invoice', options).toReply();
  expect(JSON.parse(answer.body)).toEqual({
    type: 'about:blank',
    title: 'Not Found',
    status: 404,
    detail: 'No such invoice',
    code: 'NOT_FOUND',
    id: 7,
  });
  expect([...answer.headers]).toEqual([
    ['content-type', 'application/problem+json'],
    ['retry-after', '1'],
  ]);
});

test('an automatic reply stays provisional until its status changes', () => {
  const answer = allowOnly('POST', ['GET']).with({ headers: { a: '1' } });
  expect([answer.status, answer.headers.get('allow'), answer.provisional]).toEqual([
    405,
    'GET, HEAD, OPTIONS',
    true,
  ]);
  expect(answer.with({ status: 404 }).provisional).toBe(false);
});

test('replies and errors of a second installed copy are recognised', async () => {
  vi.resetModules();
  const other = await import('@quayside/http-core');
  expect(other.HttpError).not.toBe(HttpError);
  expect([isReply(other.text('')), isHttpError(new other.HttpError(400))]).toEqual([true, true]);
  expect([isReply({ status: 200 }), isHttpError(new Error('a'))]).toEqual([false, false]);
});

test('an unknown option of a reply is refused by name', () => {
  expect(() => text('gone', { statusCode: 404 })).toThrow('A reply has no option "statusCode"');
});
