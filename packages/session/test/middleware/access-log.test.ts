import { json, sinkReply, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { accessLog, basicAuth, trustProxies } from '@quayside/session/middleware';
import { expect, onTestFinished, test, vi } from 'vitest';
import { asking } from '../support/asking.ts';
import { dial, gate, get } from '../support/wire-client.ts';

async function logging(options = {}) {
  const lines = [];
  let written = gate();
  const stream = { writableLength: 0, write: (line) => (lines.push(line), written.open()) };
  const arrived = gate();
  const app = router()
    .use(trustProxies({ proxies: ['loopback'] }), accessLog({ stream, ...options }))
    .get('/', () => text('héllo'))
    .get('/me', basicAuth({ verify: () => true }), (request) => json(request.user))
    .get('/never', () => (arrived.open(), gate()))
    .get('/endless', () => sinkReply((sink) => sink.write('part')));
  async function line() {
    if (lines.length === 0) await (written = gate());
    return lines.shift();
  }
  return { ask: await asking(app), stream, arrived, line, entry: async () => JSON.parse(await line()) };
}

test('the combined format, with the duration', async () => {
  const { ask, line } = await logging({ user: (request) => request.user?.name });
  const headers = {
    authorization: `Basic ${btoa('a b:c')}`,
    referer: 'https://a.example/',
    'user-agent': 'curl/8',
  };
  await ask('GET /me?x=1', { ...headers, 'x-forwarded-for': '192.0.2.1' });
  expect(await line()).toMatch(
    /^192\.0\.2\.1 - a\\x20b \[\d\d\/\w{3}\/\d{4}(:\d\d){3} \+0000\] "GET \/me\?x=1 HTTP\/1\.1" 200 14 "https:\/\/a\.example\/" "curl\/8" \d+\.\d{3}\n$/,
  );
  await ask('GET /none');
  expect(await line()).toMatch(/^127\.0\.0\.1 - - .* 404 \d+ "-" "-" /);
});

test('JSON, with chosen fields and their credentials masked', async () => {
  const headers = ['X-Request-Id', 'Authorization', 'Cookie', 'X-Api-Key', 'X-Tenant', 'Absent'];
  const { ask, entry } = await logging({ format: 'json', headers, secrets: ['x-tenant'] });
  await ask('GET /', {
    host: 'a',
    'x-request-id': '7',
    authorization: 's',
    cookie: 's',
    'x-api-key': 's',
    'x-tenant': 's',
  });
  expect(await entry()).toEqual({
    time: expect.stringMatching(/^\d{4}-.*Z$/),
    clientAddress: '127.0.0.1',
    method: 'GET',
    host: 'a',
    target: '/',
    version: '1.1',
    status: 200,
    bytes: 6,
    duration: expect.any(Number),
    aborted: false,
    headers: {
      'x-request-id': '7',
      authorization: '***',
      cookie: '***',
      'x-api-key': '***',
      'x-tenant': '***',
    },
  });
});

test.each([
  ['/?access_token=s&page=2&Password=s', '/?access_token=***&page=2&Password=***'],
  ['/?%61pi%2Dkey=s&monkey=1&key=s;t', '/?%61pi%2Dkey=***&monkey=1&key=***'],
  ['/?user%5Bpin%5D=s&PIN=s&spin=%ff', '/?user%5Bpin%5D=***&PIN=***&spin=%ff'],
  ['/?next=%2Fa%3Ftoken%3Ds&back=%2Fa%3Fb%3Dc', '/?next=***&back=%2Fa%3Fb%3Dc'],
  ['/a;jsessionid=s', '/a;jsessionid=***'],
])('%s is logged as %s', async (target, masked) => {
  const { ask, entry } = await logging({ format: 'json', secrets: ['pin'] });
  await ask(`GET ${target}`, { referer: `https://me:s@a.example${target}#id_token=s` });
  expect(await entry()).toMatchObject({
    target: masked,
    referer: `https://***@a.example${masked}#id_token=***`,
  });
});

test("a user's function masks more, or drops the entry", async () => {
  const mask = (entry) => entry.status === 200 && { ...entry, clientAddress: 'hidden' };
  const { ask, line } = await logging({ mask });
  await ask('GET /none');
  await ask('GET /');
  expect(await line()).toMatch(/^hidden .* 200 /);
});

test.each([
  ['combined', String.raw`a\x0A\xE2\x80\xA8\x1B [`, String.raw`"\x22 200 \x5C\x09\x85"`],
  ['json', String.raw`"a\n\u2028\u001b"`, String.raw`"\" 200 \\\t\u0085"`],
])("a client's text cannot forge a line in %s", async (format, user, agent) => {
  const { ask, line } = await logging({ format, user: (request) => request.query.get('u') });
  dial(ask.server, get('/?u=a%0A%E2%80%A8%1B', 'User-Agent: " 200 \\\t\x85\r\n'));
  const written = await line();
  expect(written).toMatch(/^[ -~]+\n$/);
  expect(written).toContain(user);
  expect(written).toContain(agent);
});

test('a request is logged when its client leaves, before the reply or within it', async () => {
  const { ask, arrived, line } = await logging();
  const early = dial(ask.server, get('/never'));
  await arrived;
  early.socket.resetAndDestroy();
  expect(await line()).toMatch(/ 499 0 .* aborted\n$/);
  const late = dial(ask.server, get('/endless'));
  await late.until(() => late.text.includes('part'));
  late.socket.resetAndDestroy();
  expect(await line()).toMatch(/ 200 4 .* aborted\n$/);
});

test('refused requests are logged until the signal fires', async () => {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const { ask, entry } = await logging({ format: 'json', refused: controller.signal });
  dial(ask.server, 'GET / HTTP/1.1\r\n\r\n');
  expect(await entry()).toMatchObject({ clientAddress: '127.0.0.1', status: 400, refused: 'INVALID_HOST' });
  controller.abort();
  await dial(ask.server, 'GET / HTTP/1.1\r\n\r\n').ended;
  await ask('GET /');
  expect(await entry()).toMatchObject({ status: 200 });
});

test('a bad target is logged as refused, and a bad body once, as its request', async () => {
  const controller = new AbortController();
  onTestFinished(() => controller.abort());
  const { ask, arrived, entry } = await logging({ format: 'json', refused: controller.signal });
  const client = dial(ask.server, get('/never', 'Transfer-Encoding: chunked\r\n'));
  await arrived;
  client.send('not a size\r\n');
  expect(await entry()).toMatchObject({ target: '/never', status: 400 });
  await ask('GET /%a');
  expect(await entry()).toMatchObject({ refused: 'INVALID_TARGET' });
});

test('a logger takes the entries', async () => {
  const logged = gate();
  const logger = { debug() {}, info: (...args) => logged.open(args), warn() {}, error() {} };
  const { ask } = await logging({ stream: undefined, logger });
  await ask('GET /?token=s');
  expect(await logged).toMatchObject([{ target: '/?token=***', status: 200 }, 'request']);
  expect(() => accessLog({ logger, format: 'json' })).toThrow('option "logger" replaces');
});

test('a stream that falls behind loses lines, with one warning, and not memory', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => warn.mockRestore());
  const mask = (entry) => void (stream.writableLength = entry.target === '/?late' ? 11 : 0);
  const { ask, stream, line } = await logging({ maxQueueSize: 10, mask });
  for (const target of ['/?late', '/?late', '/?kept']) await ask(`GET ${target}`);
  expect(await line()).toContain('/?kept');
  expect(warn).toHaveBeenCalledOnce();
});
