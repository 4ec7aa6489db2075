import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { buffer, text as readText } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { HttpError, json, reply, sinkReply, text } from '@quayside/http-core';
import { fromNode, nodeRequest } from '@quayside/http-core/node';
import { router } from '@quayside/session';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { run, signal, stalled } from '../hosts/harness.ts';
import { HOSTS, hostsWith } from '../hosts/hosts.ts';

const BLOCK = Buffer.alloc(64 * 1024, 'q');
const BLOCKS = 1024;
const using = (code) => router().use(fromNode(code));
const post = (body, headers) => ({ method: 'POST', body, headers });

/** Middleware that passes the body through wrappers of its own, and ends late, as a session store does. */
const wrapping = (_req, res, next) => {
  const { write, end } = res;
  res.write = (chunk) => write.call(res, chunk);
  res.end = (chunk) => setImmediate(() => end.call(res, chunk));
  next();
};

/** More blocks than any buffer holds. `endSoon()` leaves enough to show that the flow resumes, and gives the total size. */
function counted() {
  let limit = BLOCKS;
  const source = { made: 0, endSoon: () => (limit = source.made + 16) * BLOCK.length };
  source.blocks = (async function* () {
    for (; source.made < limit; source.made++) yield BLOCK;
  })();
  return source;
}

async function sizeOf(chunks) {
  let size = 0;
  for await (const chunk of chunks) size += chunk.length;
  return size;
}

describe.each(HOSTS)('fromNode() on $name', (host) => {
  it('goes on to our route, whose reply has the fields of both', async () => {
    const cookies = ['a=1'];
    const app = using((req, res, next) => {
      req.visitor = 'Ada';
      res.setHeader('X-Both', 'theirs').setHeader('X-Theirs', 1).setHeader('Vary', 'Origin');
      res.setHeader('Set-Cookie', cookies).setHeader('Content-Length', 99);
      setImmediate(() => next());
    }).get('/', (request) =>
      text(nodeRequest(request).visitor, {
        headers: { 'X-Both': 'ours', 'Set-Cookie': 'b=2', Vary: 'Accept' },
      }),
    );
    const { text: content, headers } = await (await run(host, app)).call();
    expect(content).toBe('Ada');
    expect([headers.get('x-both'), headers.get('x-theirs')]).toEqual(['ours', '1']);
    expect(headers.get('vary')).toBe('Accept, Origin');
    expect(headers.getSetCookie()).toEqual(['a=1', 'b=2']);
    expect(cookies).toEqual(['a=1']);
  });

  it('shows each wrapper our reply once, as our middleware between them left it', async () => {
    const seen = [];
    const spy = (name) =>
      fromNode((_req, res, next) => {
        const [writeHead, end] = [res.writeHead.bind(res), res.end.bind(res)];
        res.writeHead = (status) => {
          res.setHeader(`X-${name}`, status);
          return writeHead(status);
        };
        res.end = (chunk) => (seen.push(`${name} ${chunk}`), end(chunk));
        next();
      });
    const app = router()
      .use(spy('outer'), async (request, next) => (await next(request)).with({ status: 201 }), spy('inner'))
      .get('/', () => text('hi'));
    const { headers, status } = await (await run(host, app)).call();
    expect([status, headers.get('x-outer'), headers.get('x-inner')]).toEqual([201, '201', '201']);
    expect(seen).toEqual(['inner hi', 'outer hi']);
  });

  it('lets Node code answer, and then emits finish and close', async () => {
    const events = [];
    const closed = signal();
    const app = using((req, res) => {
      events.push(req instanceof IncomingMessage && res instanceof ServerResponse);
      res.on('finish', () => events.push('finish')).on('close', closed.resolve);
      res.writeHead(418, 'Teapot', ['X-A', '1', 'X-A', '2']).end('636166c3a9', 'hex');
    }).get('/', () => text('ours'));
    const { status, headers, text: content } = await (await run(host, app)).call();
    await closed;
    expect([status, headers.get('x-a'), content]).toEqual([418, '1, 2', 'café']);
    expect(events).toEqual([true, 'finish']);
  });

  it.each([
    ['next(error)', (error) => (_req, _res, next) => setImmediate(() => next(error))],
    ['a rejection', (error) => () => Promise.reject(error)],
    [
      'a throw after writeHead',
      (error) => (_req, res) => {
        res.writeHead(200, { 'Content-Encoding': 'gzip' });
        throw error;
      },
    ],
  ])('takes %s for an error of ours', async (_name, failing) => {
    const error = new Error('secret');
    const app = using(failing(error)).get('/', () => text('ours'));
    const { call, logged } = await run(host, app);
    const { status, text: content } = await call();
    expect([status, logged]).toEqual([500, [error]]);
    expect(content).not.toContain('secret');
  });

  it.each([
    ['nothing', (_req, _res, next) => next()],
    ['all', (req, _res, next) => void buffer(req).then(() => next())],
    ['a part', (req, _res, next) => req.once('data', () => (req.pause(), next()))],
    ['along with us', (req, _res, next) => (req.on('data', () => {}), next())],
  ])('leaves us the whole body when Node code reads %s', async (_name, code) => {
    const app = using(code).post('/:id', async (request) => reply(await request.bytes()));
    const pieces = Array.from({ length: 5 }, (_, index) => Buffer.alloc(70_000, `${index}`));
    const { bytes } = await (await run(host, app)).call('/7', post(Readable.from(pieces)));
    expect(bytes.equals(Buffer.concat(pieces))).toBe(true);
  });

  it('refuses to read again a body that was too large to keep', async () => {
    const app = using((req, _res, next) => void buffer(req).then(() => next())).post('/', async (request) =>
      json(await sizeOf(request.body)),
    );
    const { call } = await run(host, app, { maxBodySize: 10 });
    expect((await call('/', post('x'.repeat(10)))).text).toBe('10');
    expect((await call('/', post('x'.repeat(11)))).status).toBe(413);
  });

  it('answers 413 where a pipe passes maxStreamSize', async () => {
    const app = using((req, res) => req.resume().on('end', () => res.end()));
    const { call } = await run(host, app, { maxStreamSize: 10 });
    expect((await call('/', post('x'.repeat(11)))).status).toBe(413);
  });

  it('takes an upload no faster than Node code reads it', async () => {
    const [arrived, go, source] = [signal(), signal(), counted()];
    const app = using(async (req, res) => {
      await once(req, 'readable');
      arrived.resolve();
      await go;
      res.end(`${await sizeOf(req)}`);
    });
    const answer = (await run(host, app)).call('/', post(source.blocks));
    await arrived;
    expect(await stalled(() => source.made)).toBeLessThan(BLOCKS / 2);
    const size = source.endSoon();
    go.resolve();
    expect((await answer).text).toBe(`${size}`);
  });

  it.each([
    ['Node code pipes it', (blocks) => using((_req, res) => pipeline(blocks, res))],
    ['it is ours, and wrapped', (blocks) => using(wrapping).get('/', () => reply(blocks))],
  ])('makes a download no faster than the client takes it, when %s', async (_name, make) => {
    const source = counted();
    const { body } = await (await run(host, make(source.blocks))).send('/', {});
    expect(await stalled(() => source.made)).toBeLessThan(BLOCKS / 2);
    const size = source.endSoon();
    expect(await sizeOf(body)).toBe(size);
  });

  it('cuts a reply that fails after it has begun', async () => {
    const go = signal();
    const error = new Error('late');
    const app = using((_req, res, next) => (res.write('so far'), go.then(() => next(error))));
    const { send, logged } = await run(host, app);
    const { body } = await send('/', {});
    go.resolve();
    await expect(buffer(body)).rejects.toBeDefined();
    expect(logged).toContain(error);
  });

  it.each([
    ['before the head', () => {}],
    ['during the reply', (res) => res.write('so far')],
  ])('tells Node code of a client that leaves %s', async (_name, begin) => {
    const arrived = signal();
    const app = using((req, res) => (begin(res), arrived.resolve({ req, res })));
    const { send, logged } = await run(host, app);
    const leaving = new AbortController();
    const sent = send('/', { signal: leaving.signal }).then(({ body }) => buffer(body));
    sent.catch(() => {});
    const { req, res } = await arrived;
    const finished = vi.fn();
    res.on('finish', finished);
    const closes = [req, res].map((each) => new Promise((resolve) => each.on('close', resolve)));
    leaving.abort();
    await Promise.all(closes);
    expect([req.aborted, res.write('more'), finished.mock.calls, logged]).toEqual([true, false, [], []]);
  });

  it('answers HEAD with no content', async () => {
    const app = router()
      .get('/ours', fromNode(wrapping), () => text('four'))
      .get(
        '/theirs',
        fromNode((_req, res) => (res.setHeader('Content-Length', 2).write('a'), res.end('b'))),
      );
    const { call } = await run(host, app);
    for (const [path, length] of [
      ['/ours', '4'],
      ['/theirs', '2'],
    ]) {
      const { headers, text: content } = await call(path, { method: 'HEAD' });
      expect([headers.get('content-length'), content]).toEqual([length, '']);
    }
  });
});

it.each(hostsWith('trailers'))('passes trailers both ways on $name', async (host) => {
  const app = router()
    .get('/', fromNode(wrapping), () => reply('ours', { trailers: { 'x-sum': '1' } }))
    .post(
      '/',
      fromNode(async (req, res) => {
        res.write(await readText(req));
        res.addTrailers(req.trailers);
        res.end();
      }),
    );
  const { call } = await run(host, app);
  expect((await call()).trailers()).toEqual({ 'x-sum': '1' });
  const echoed = await call('/', { ...post(Readable.from(['a'])), trailers: { 'x-sum': '2' } });
  expect([echoed.text, echoed.trailers()]).toEqual(['a', { 'x-sum': '2' }]);
});

describe('fromNode()', () => {
  const [host] = HOSTS;
  const callOnce = async (app, ...call) => (await run(host, app)).call(...call);

  it('shows the path under a mount, and the client that our middleware found', async () => {
    const show = fromNode(({ url, originalUrl, baseUrl, params, ip, secure, query }, res) =>
      res.json({ url, originalUrl, baseUrl, params, ip, secure, query }),
    );
    const app = router()
      .use(fromNode((_req, _res, next) => next()))
      .use((request, next) => next(request.with({ clientAddress: '192.0.2.1', scheme: 'https' })))
      .mount('/teams/:team', show);
    expect((await callOnce(app, '/teams/a/x/../b?c=1')).json()).toEqual({
      url: '/b?c=1',
      originalUrl: '/teams/a/x/../b?c=1',
      baseUrl: '/teams/a',
      params: { team: 'a' },
      ip: '192.0.2.1',
      secure: true,
      query: { c: '1' },
    });
  });

  it('routes by the method, URL and fields that Node code has changed', async () => {
    const app = using((req, _res, next) => {
      Object.assign(req, { method: 'DELETE', url: '/new?a=1' });
      req.headers['x-id'] = '7';
      delete req.headers['x-forged'];
      next();
    }).delete('/new', ({ search, headers }) => json([search, headers.get('x-id'), headers.get('x-forged')]));
    expect((await callOnce(app, '/old', { headers: { 'X-Forged': '1' } })).json()).toEqual([
      '?a=1',
      '7',
      null,
    ]);
  });

  it('keeps the status of an error, and its message only where that is meant for the client', async () => {
    const failing = (extra) => fromNode((_req, _res, next) => next(Object.assign(new Error('why'), extra)));
    const app = router()
      .get('/open', failing({ status: 403, expose: true }))
      .get('/hidden', failing({ statusCode: 404 }))
      .get(
        '/ours',
        fromNode((_req, _res, next) => next(new HttpError(409, 'taken'))),
      );
    const { call } = await run(host, app);
    expect((await call('/open')).json()).toMatchObject({ status: 403, detail: 'why' });
    expect((await call('/hidden')).json()).toMatchObject({ status: 404, detail: 'Not Found' });
    expect((await call('/ours')).json()).toMatchObject({ status: 409, detail: 'taken' });
  });

  it('lets middleware answer while our route is still at work, and runs that route once', async () => {
    const route = vi.fn(() => new Promise(() => {}));
    const app = using((_req, res, next) => {
      next();
      next();
      setImmediate(() => res.writeHead(503).end());
    }).get('/', route);
    expect([(await callOnce(app)).status, route.mock.calls.length]).toEqual([503, 1]);
  });

  it('gives its fields to an automatic 405, and leaves a miss a miss', async () => {
    const marked = using((_req, res, next) => (res.setHeader('X-Mark', '1'), next())).get('/a', () =>
      text('a'),
    );
    const { call } = await run(
      host,
      router()
        .mount('/', marked)
        .get('/b', () => text('b')),
    );
    const refused = await call('/a', { method: 'PUT' });
    expect([refused.status, refused.headers.get('x-mark')]).toEqual([405, '1']);
    expect((await call('/b')).text).toBe('b');
  });

  it('sends a sink through wrappers as it is written', async () => {
    const opened = signal();
    const { send } = await run(
      host,
      using(wrapping).get('/', () => sinkReply(opened.resolve)),
    );
    const { body } = await send('/', {});
    (await opened).write('café');
    expect(String((await once(body, 'data'))[0])).toBe('café');
    (await opened).end();
    await once(body, 'end');
  });

  it('lets Node code read the body after it has answered', async () => {
    const read = signal();
    const app = using((req, res) => {
      const chunks = [];
      req
        .on('data', (chunk) => chunks.push(chunk))
        .on('end', () => read.resolve(Buffer.concat(chunks).length));
      res.writeHead(202).end();
    });
    await callOnce(app, '/', post(Readable.from([BLOCK, BLOCK, BLOCK])));
    expect(await read).toBe(3 * BLOCK.length);
  });

  it('gives the body to a listener and to our route at once, in any form', async () => {
    let heard = '';
    const app = using((req, _res, next) => (req.on('data', (chunk) => (heard += chunk)), next())).post(
      '/',
      async (request) => {
        for await (const part of request.parts()) return text(await readText(part.body));
      },
    );
    const form = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\ncafé\r\n--b--\r\n';
    const answer = await callOnce(
      app,
      '/',
      post(form, { 'content-type': 'multipart/form-data; boundary=b' }),
    );
    expect([answer.text, heard]).toEqual(['café', form]);
  });

  it('sends the length of a body that a wrapper has changed', async () => {
    const app = using((_req, res, next) => {
      const end = res.end.bind(res);
      res.end = (chunk) => end(`${chunk}!`);
      next();
    }).get('/', () => text('hi'));
    const { headers, text: content } = await callOnce(app);
    expect([content, headers.get('content-length')]).toEqual(['hi!', '3']);
  });

  it('lets a writer reuse its buffer once it has been called back', async () => {
    const app = using(async (_req, res) => {
      const shared = Buffer.alloc(1);
      for (const letter of 'abc') await new Promise((resolve) => res.write(shared.fill(letter), resolve));
      res.end();
    });
    expect((await callOnce(app)).text).toBe('abc');
  });

  it.each([
    ['a status that is not final', (res) => res.writeHead(199).end()],
    ['a length that is not a number', (res) => res.setHeader('Content-Length', 'x').end()],
    ['a destroyed response', (res) => res.destroy()],
  ])('answers 500 for %s', async (_name, write) => {
    expect((await callOnce(using((_req, res) => setImmediate(write, res)))).status).toBe(500);
  });

  it('runs our route in the async context that middleware set up', async () => {
    const storage = new AsyncLocalStorage();
    const app = using((_req, _res, next) => storage.run('mine', next)).get('/', () =>
      text(storage.getStore()),
    );
    expect((await callOnce(app)).text).toBe('mine');
  });

  it('refuses misuse', async () => {
    expect(() => fromNode((_error, _req, _res, _next) => {})).toThrow(/error middleware.*onError/);
    for (const source of [undefined, [], {}]) expect(() => fromNode(source)).toThrow(/one function/);
    const { call, logged } = await run(host, (request) => json(nodeRequest(request).url));
    await call();
    expect(logged[0].message).toMatch(/through fromNode/);
  });

  it('is named in a warning when Connect middleware is added without it', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    router().use(fromNode(wrapping), (request, next) => next(request));
    expect(warn).not.toHaveBeenCalled();
    router().use(wrapping).mount('/old', wrapping);
    expect(warn.mock.calls.map(([message]) => message.includes('fromNode()'))).toEqual([true, true]);
  });
});
