import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import { text as readText } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { HostConnection, hostSettings } from '../../src/host.ts';
import { json, reply, sinkReply, text, upgrade } from '../../src/index.ts';
import { serveNodeRequest, toNodeListener, toNodeUpgradeListener } from '../../src/node.ts';
import { deferred, listen } from '../support/listen.ts';

const quiet = { onError() {} };

test('a wrong handler or option throws at set-up', () => {
  expect(() => toNodeListener({})).toThrow('the handler must be a function');
  expect(() => toNodeListener(() => undefined, { port: 1 })).toThrow('unknown option "port"');
  expect(() => toNodeUpgradeListener(() => undefined, { closing: true })).toThrow('must be an AbortSignal');
});

describe('on node:http', () => {
  test.each(['GET / HTTP/1.0', 'HEAD / HTTP/1.1'])(
    '%s gets a reply that announces trailers, without them',
    async (line) => {
      async function* late() {
        yield await new Promise((resolve) => setTimeout(resolve, 5, 'a'));
      }
      const listener = toNodeListener(() =>
        reply(late(), { headers: { Trailer: 'Sum' }, trailers: { Sum: '1' } }),
      );
      const { connect } = await listen(http.createServer(listener));
      const answer = await readText(connect(`${line}\r\nHost: a\r\nConnection: close\r\n\r\n`));
      expect(answer).toMatch(/^HTTP\/1.1 200 OK\r\n.*\r\n\r\na?$/s);
      expect(answer).not.toContain('Sum');
    },
  );

  test('once the closing signal has fired, replies close their connection', async () => {
    const stop = new AbortController();
    const listener = toNodeListener(({ connection }) => json(connection.closing.aborted), {
      closing: stop.signal,
    });
    const { connect } = await listen(http.createServer(listener));
    stop.abort();
    expect(await readText(connect('GET / HTTP/1.1\r\nHost: a\r\n\r\n'))).toMatch(
      /Connection: close\r\n.*true$/s,
    );
  });

  test('a repeated Host is a 400', async () => {
    const { connect } = await listen(http.createServer(toNodeListener(() => text('reached'))));
    const answer = await readText(
      connect('GET / HTTP/1.1\r\nHost: a\r\nHost: b\r\nConnection: close\r\n\r\n'),
    );
    expect(answer).toMatch(/^HTTP\/1.1 400 /);
  });

  test('a request that waits behind a pipelined one learns that the client has gone', async () => {
    const [reached, done] = [deferred(), deferred()];
    const listener = toNodeListener((request) => {
      if (request.path === '/second') reached.resolve(request.onDone(done.resolve));
      return sinkReply(() => {});
    });
    const { connect } = await listen(http.createServer(listener));
    const socket = connect('GET /first HTTP/1.1\r\nHost: a\r\n\r\nGET /second HTTP/1.1\r\nHost: a\r\n\r\n');
    await reached;
    socket.destroy();
    expect(await done).toMatchObject({ aborted: true });
  });

  test('a read that outlives its reply fails when the client leaves', async () => {
    const read = deferred();
    const listener = toNodeListener((request) => {
      read.resolve(request.text().catch((error) => error.code));
      return text('accepted');
    });
    const { connect } = await listen(http.createServer(listener));
    const socket = connect('POST / HTTP/1.1\r\nHost: a\r\nContent-Length: 9\r\n\r\nhalf');
    await once(socket, 'data');
    socket.destroy();
    expect(await read).toBe('REQUEST_ABORTED');
  });

  test('an HTTP/1.0 reply is cut with a reset, since a FIN would complete it', async () => {
    const opened = deferred();
    const { connect } = await listen(http.createServer(toNodeListener(() => sinkReply(opened.resolve))));
    const socket = connect('GET / HTTP/1.0\r\n\r\n');
    await once(socket, 'data');
    (await opened).destroy();
    expect((await once(socket, 'error'))[0].code).toBe('ECONNRESET');
  });

  test('serveNodeRequest invites a body only when the handler reads it', async () => {
    const settings = hostSettings({});
    const app = async (request) => text(request.path === '/read' ? await request.text() : 'unread');
    const server = http.createServer().on('checkContinue', (request, response) => {
      const listener = { id: 'test', closing: new AbortController().signal, logger: settings.logger };
      const connection = new HostConnection(request.socket, listener);
      serveNodeRequest(app, request, response, { connection, settings, sendContinue: true });
    });
    const { connect } = await listen(server);
    const rest =
      'HTTP/1.1\r\nHost: a\r\nExpect: 100-continue\r\nContent-Length: 2\r\nConnection: close\r\n\r\n';
    expect(await readText(connect(`POST /ignore ${rest}`))).toMatch(/^HTTP\/1.1 200 .*unread$/s);
    const socket = connect(`POST /read ${rest}`);
    expect(await once(socket, 'data')).toEqual(['HTTP/1.1 100 Continue\r\n\r\n']);
    socket.write('hi');
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 200 .*hi$/s);
  });
});

describe('on the upgrade event', () => {
  const OFFER = 'HTTP/1.1\r\nHost: a\r\nConnection: upgrade\r\nUpgrade: echo\r\n';
  const start = (app) => listen(http.createServer().on('upgrade', toNodeUpgradeListener(app, quiet)));

  test('bytes that came with the head reach the new protocol, and onDone waits for its end', async () => {
    const done = deferred();
    const { connect } = await start(async (request) => {
      request.onDone(done.resolve);
      return upgrade(request.upgrade, (socket) => void socket.once('data', (data) => socket.end(data)));
    });
    expect(await readText(connect(`GET / ${OFFER}\r\nearly`))).toMatch(
      /^HTTP\/1.1 101 .*Upgrade: echo\r\n.*\r\n\r\nearly$/s,
    );
    expect(await done).toEqual({ status: 101, bytes: 0, aborted: false });
  });

  test('an ordinary reply is sent whole, and closes', async () => {
    const done = deferred();
    const { connect } = await start((request) => {
      request.onDone(done.resolve);
      return text('no', { status: 403 });
    });
    expect(await readText(connect(`GET / ${OFFER}\r\n`))).toMatch(
      /^HTTP\/1.1 403 .*Connection: close\r\n\r\nno$/s,
    );
    expect(await done).toEqual({ status: 403, bytes: 2, aborted: false });
  });

  test('a POST that offers an upgrade, as curl --http2 does, keeps its body', async () => {
    const { connect } = await start(async (request) => json((await request.text()).length));
    const socket = connect(`POST / ${OFFER}Content-Length: 300000\r\n\r\n${'x'.repeat(300_000)}`);
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 200 .*\r\n300000$/s);
  });

  const inChunks = (content) =>
    `${content.replace(/.{1,5000}/gs, (piece) => `${piece.length.toString(16)}\r\n${piece}\r\n`)}0\r\n\r\n`;
  const echo = async (request) => text(`<${await request.text()}>`);
  const contentOf = async (socket) => /^HTTP\/1.1 200 .*?\r\n\r\n(.*)$/s.exec(await readText(socket))?.[1];

  describe.each([
    ['of a declared length', (content) => [`Content-Length: ${content.length}\r\n`, content]],
    ['in chunks', (content) => ['Transfer-Encoding: chunked\r\n', inChunks(content)]],
  ])('a body %s', (_framing, frame) => {
    const NEXT = 'GET /next HTTP/1.1\r\nHost: a\r\n\r\n';
    const large = '0123456789'.repeat(50_000);

    test.each([
      ['empty', '', ''],
      ['small', 'Ahoy', ''],
      ['empty, with a request behind it', '', NEXT],
      ['small, with a request behind it', 'Ahoy', NEXT],
      ['large, with a request behind it', large, NEXT],
    ])('arrives with the head: %s', async (_name, content, behind) => {
      const [field, bytes] = frame(content);
      const { connect } = await start(echo);
      expect(await contentOf(connect(`POST / ${OFFER}${field}\r\n${bytes}${behind}`))).toBe(`<${content}>`);
    });

    test('arrives after a 100, which only a read asks for', async () => {
      const [field, bytes] = frame('Ahoy');
      const { connect } = await start((request) => (request.path === '/' ? echo(request) : text('unread')));
      const rest = `${OFFER}${field}Expect: 100-continue\r\n\r\n`;
      expect(await contentOf(connect(`POST /ignore ${rest}`))).toBe('unread');
      const socket = connect(`POST / ${rest}`);
      expect(await once(socket, 'data')).toEqual(['HTTP/1.1 100 Continue\r\n\r\n']);
      socket.write(bytes + NEXT);
      expect(await contentOf(socket)).toBe('<Ahoy>');
    });

    test('waits whole for a slow reader', async () => {
      const [field, bytes] = frame(large);
      const { connect } = await start(async (request) => {
        const pieces = [];
        await delay(20);
        for await (const piece of request.body) pieces.push(await delay(1, piece));
        return reply(Buffer.concat(pieces));
      });
      expect(await contentOf(connect(`POST / ${OFFER}${field}\r\n${bytes}`))).toBe(large);
    });

    test('is held to maxBodySize', async () => {
      const [field, bytes] = frame('Ahoy');
      const listener = toNodeUpgradeListener(echo, { ...quiet, maxBodySize: 3 });
      const { connect } = await listen(http.createServer().on('upgrade', listener));
      expect(await readText(connect(`POST / ${OFFER}${field}\r\n${bytes}`))).toMatch(/^HTTP\/1.1 413 /);
    });

    test.each(['end', 'resetAndDestroy'])('fails to be read when the client calls %s()', async (leave) => {
      const [field, bytes] = frame('Ahoy');
      const [reached, read] = [deferred(), deferred()];
      const { connect } = await start((request) => {
        reached.resolve();
        read.resolve(request.text().catch((error) => error.code));
        return new Promise(() => {});
      });
      const socket = connect(`POST / ${OFFER}${field}\r\n${bytes.slice(0, -1)}`).on('error', () => {});
      await reached;
      socket[leave]();
      expect(await read).toBe('REQUEST_ABORTED');
    });

    test('fails to be read when the reply has closed the connection', async () => {
      const [field, bytes] = frame('Ahoy');
      const read = deferred();
      const { connect } = await start((request) => {
        read.resolve(request.text().catch((error) => error.code));
        return text('accepted');
      });
      expect(await contentOf(connect(`POST / ${OFFER}${field}\r\n${bytes.slice(0, -1)}`))).toBe('accepted');
      expect(await read).toBe('REQUEST_ABORTED');
    });
  });

  test('trailers follow a body in chunks', async () => {
    const { connect } = await start(async (request) =>
      text((await request.text()) + request.trailers.get('sum')),
    );
    const socket = connect(`POST / ${OFFER}Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nSum: 7\r\n\r\n`);
    expect(await contentOf(socket)).toBe('a7');
  });

  test('a coding that is not implemented is a 501', async () => {
    const { connect } = await start(echo);
    const socket = connect(`POST / ${OFFER}Transfer-Encoding: gzip, chunked\r\n\r\n0\r\n\r\n`);
    expect(await readText(socket)).toMatch(/^HTTP\/1.1 501 /);
  });

  test('a malformed chunk is refused', async () => {
    // Node 26 parses the chunks, but tells nobody of a fault in them: the request runs into its timeout.
    const parsedByNode = Number.parseInt(process.versions.node) >= 26;
    const server = http.createServer(
      parsedByNode ? { requestTimeout: 200, connectionsCheckingInterval: 20 } : {},
    );
    const { connect } = await listen(server.on('upgrade', toNodeUpgradeListener(echo, quiet)));
    const socket = connect(`POST / ${OFFER}Transfer-Encoding: chunked\r\n\r\nzz\r\n`);
    expect(await readText(socket)).toMatch(parsedByNode ? /^HTTP\/1.1 40[08] / : /^HTTP\/1.1 400 /);
  });

  test.each(['end', 'resetAndDestroy'])(
    'a client that calls %s() while it waits aborts the signal',
    async (leave) => {
      const reached = deferred();
      const { connect } = await start(({ signal }) => new Promise(() => reached.resolve(signal)));
      const socket = connect(`GET / ${OFFER}\r\n`).on('error', () => {});
      const signal = await reached;
      socket[leave]();
      await once(signal, 'abort');
      expect(signal.aborted).toBe(true);
    },
  );
});

describe('on node:http2', () => {
  async function start(app, options) {
    const { url } = await listen(http2.createServer(toNodeListener(app, options)));
    const session = http2.connect(url).on('error', () => {});
    onTestFinished(() => session.destroy());
    return session;
  }

  test('the authority is the host, cookies are joined, and pseudo-fields are hidden', async () => {
    const session = await start(({ version, host, headers }) =>
      json([version, host, headers.get('cookie'), headers.has(':path')]),
    );
    const stream = session.request({ ':authority': 'shop.test', cookie: ['a=1', 'b=2'] });
    expect(JSON.parse(await readText(stream))).toEqual(['2.0', 'shop.test', 'a=1; b=2', false]);
  });

  test('fields of an HTTP/1.1 connection are dropped', async () => {
    const headers = {
      Connection: 'close, x-hop',
      'X-Hop': '1',
      'Keep-Alive': 'timeout=5',
      TE: 'gzip',
      'X-Kept': ' 1 ',
    };
    const [fields] = await once((await start(() => reply(null, { headers }))).request(), 'response');
    expect(Object.keys(fields).sort()).toEqual([':status', 'content-length', 'date', 'x-kept']);
  });

  test('a cut is a reset with INTERNAL_ERROR', async () => {
    const opened = deferred();
    const stream = (await start(() => sinkReply(opened.resolve))).request();
    await once(stream, 'response');
    (await opened).destroy();
    await once(stream, 'error');
    expect(stream.rstCode).toBe(http2.constants.NGHTTP2_INTERNAL_ERROR);
  });

  test.each([
    ['never read', () => text('no', { status: 413 })],
    ['given up', async (request) => reply(await request.bytes())],
  ])('an endless upload that is %s is stopped after the reply', async (_how, app) => {
    const stream = (await start(app, { maxBodySize: 1000 })).request({ ':method': 'POST' });
    const pour = () => stream.closed || stream.write(Buffer.alloc(16_384), () => setImmediate(pour));
    pour();
    const [[fields]] = await Promise.all([once(stream, 'response'), once(stream.resume(), 'aborted')]);
    expect([fields[':status'], stream.rstCode]).toEqual([413, http2.constants.NGHTTP2_NO_ERROR]);
  });
});
