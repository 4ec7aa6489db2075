import http from 'node:http';
import { createGzip } from 'node:zlib';
import express from 'express';
import { describe, expect, test } from 'vitest';
import { allowOnly, json, reply, text } from '../../src/index.ts';
import { toNodeListener } from '../../src/node.ts';
import { deferred, listen } from '../support/listen.ts';

const postJson = { method: 'POST', body: '{"a":1}', headers: { 'content-type': 'application/json' } };

describe('in Express', () => {
  const where = ({ base, path, originalPath, search }) => json([base, path, originalPath, search]);

  test.each([
    ['/api/v1/users/7?a=1', ['/api/v1', '/users/7', '/api/v1/users/7', '?a=1']],
    ['/api/v1', ['/api/v1', '/', '/api/v1', '']],
    ['/api/v1/?a', ['/api/v1', '/', '/api/v1/', '?a']],
    ['/api/caf%c3%a9/%61', ['/api/caf%C3%A9', '/a', '/api/caf%C3%A9/a', '']],
  ])('the prefix of a mount is the base of %s', async (target, expected) => {
    const app = express().use('/api', express.Router().use('/:version', toNodeListener(where)));
    const { url } = await listen(http.createServer(app));
    expect(await (await fetch(url + target)).json()).toEqual(expected);
  });

  test('without baseUrl, as in Connect, the base is what the URL has lost', async () => {
    const listener = toNodeListener(where);
    const mount = (request, response) =>
      listener(
        Object.assign(request, { originalUrl: request.url, url: request.url.slice(4) }),
        response,
        () => {},
      );
    const { url } = await listen(http.createServer(mount));
    expect(await (await fetch(`${url}/api/a`)).json()).toEqual(['/api', '/a', '/api/a', '']);
  });

  test.each([
    [true, ['https', '203.0.113.9']],
    [false, ['http', '127.0.0.1']],
  ])('"trust proxy" set to %s decides the scheme and the address', async (trust, expected) => {
    const listener = toNodeListener(({ scheme, clientAddress }) => json([scheme, clientAddress]));
    const { url } = await listen(http.createServer(express().set('trust proxy', trust).use(listener)));
    const headers = { 'x-forwarded-proto': 'https', 'x-forwarded-for': '203.0.113.9' };
    expect(await (await fetch(url, { headers })).json()).toEqual(expected);
  });

  test('a miss leaves the body for the next route, and onDone learns its status', async () => {
    const done = deferred();
    const app = express()
      .use(toNodeListener(async (request) => request.onDone(done.resolve)))
      .use(express.json(), (request, response) => response.status(201).json(request.body));
    const { url } = await listen(http.createServer(app));
    expect(await (await fetch(url, postJson)).json()).toEqual({ a: 1 });
    expect(await done).toMatchObject({ status: 201, aborted: false });
  });

  test.each([
    [undefined, 405],
    [true, 202],
  ])('with passProvisional %s, POST on a GET route is a %i', async (passProvisional, status) => {
    const app = express()
      .use(toNodeListener(async ({ method }) => allowOnly(method, ['GET']), { passProvisional }))
      .post('/', (_request, response) => response.sendStatus(202));
    const { url } = await listen(http.createServer(app));
    expect((await fetch(url, postJson)).status).toBe(status);
  });

  test('reading a body that a parser has eaten names the cause', async () => {
    const failure = deferred();
    const listener = toNodeListener(async (request) => json(await request.json()), {
      onError: failure.resolve,
    });
    const { url } = await listen(http.createServer(express().use(express.json(), listener)));
    expect((await fetch(url, postJson)).status).toBe(500);
    expect(await failure).toMatchObject({
      code: 'BODY_CONSUMED',
      message: expect.stringContaining('express.json()'),
    });
  });

  test('fields of earlier middleware stay: cookies and Vary add up, and ours replace the rest', async () => {
    const app = express()
      .use((_request, response, next) => {
        response
          .cookie('a', '1')
          .vary('Origin')
          .set({ 'Cache-Control': 'no-store', 'X-Frame-Options': 'DENY' });
        next();
      })
      .use(
        toNodeListener(() =>
          text('', { headers: { 'Set-Cookie': 'b=2', Vary: 'Accept', 'Cache-Control': 'private' } }),
        ),
      );
    const { headers } = await fetch((await listen(http.createServer(app))).url);
    expect(headers.getSetCookie()).toEqual(['a=1; Path=/', 'b=2']);
    expect(['vary', 'cache-control', 'x-frame-options'].map((name) => headers.get(name))).toEqual([
      'Origin, Accept',
      'private',
      'DENY',
    ]);
  });

  test('a stream flows through middleware that replaces write and drops its callback', async () => {
    const compressing = (_request, response, next) => {
      const [write, end, on] = [response.write, response.end, response.on].map((method) =>
        method.bind(response),
      );
      const gzip = createGzip().on('data', write).on('end', end);
      response.set('Content-Encoding', 'gzip');
      response.write = (chunk, encoding) => gzip.write(chunk, encoding);
      response.end = (chunk, encoding) => gzip.end(chunk, encoding);
      response.on = (event, listener) => (event === 'drain' ? gzip.on(event, listener) : on(event, listener));
      next();
    };
    async function* rows() {
      for (let count = 0; count < 300; count++) yield 'x'.repeat(count % 50 === 0 ? 100_000 : 1000);
    }
    const { url } = await listen(
      http.createServer(
        express().use(
          compressing,
          toNodeListener(() => reply(rows())),
        ),
      ),
    );
    expect(await (await fetch(url)).text()).toHaveLength(894_000);
  });

  test('no handler runs for a client that left during earlier middleware', async () => {
    const [passed, calls] = [deferred(), []];
    const listener = toNodeListener((request) => void calls.push(request));
    const late = (request, response) =>
      request.socket.once('close', () => passed.resolve(listener(request, response, () => {}))).destroy();
    const { connect } = await listen(http.createServer(late));
    connect('GET / HTTP/1.1\r\nHost: a\r\n\r\n').on('error', () => {});
    await passed;
    expect(calls).toEqual([]);
  });
});
