import { existsSync, readFileSync, realpathSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { cgi } from '@quayside/session/gateway';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isRunning, problemOf, script } from '../support/upstreams.ts';
import { dial, gate, get, post, start } from '../support/wire-client.ts';

const HEAD = String.raw`printf 'Content-Type: text/plain\n\n'`;
const PATIENTLY = { timeout: 20_000, interval: 20 };

const running = (source, options = {}, serverOptions = {}) =>
  start(router().mount('/bin', cgi(script(source), options)), serverOptions);
const ask = async (source, bytes = get('/bin'), options = {}) =>
  dial(await running(source, options), bytes).next();
const expectEnded = (pids) => vi.waitFor(() => expect(pids.filter(isRunning)).toEqual([]), PATIENTLY);

function variablesIn({ body }) {
  const lines = Buffer.from(body, 'latin1').toString().trimEnd().split('\n');
  return Object.fromEntries(lines.map((line) => line.split(/=(.*)/, 2)));
}

describe('the environment', () => {
  test('holds the meta-variables of RFC 3875, and nothing of the server but PATH', async () => {
    vi.stubEnv('DATABASE_PASSWORD', 'secret');
    onTestFinished(() => void vi.unstubAllEnvs());
    const fields =
      'Cookie: a=1\r\nCookie: b=2\r\nX-Name: caf\xc3\xa9\r\nContent-Type: a/b\r\nContent-Length: 2\r\n';
    const seen = variablesIn(
      await ask(`${HEAD}; env`, post('/bin/gr%C3%B6%C3%9Fe/a%20b+c?q=%20', fields, 'hi')),
    );
    expect(seen).toMatchObject({
      GATEWAY_INTERFACE: 'CGI/1.1',
      SERVER_PROTOCOL: 'HTTP/1.1',
      SERVER_NAME: 'a',
      SERVER_PORT: '80',
      REQUEST_METHOD: 'POST',
      REQUEST_URI: '/bin/gr%C3%B6%C3%9Fe/a%20b+c?q=%20',
      SCRIPT_NAME: '/bin',
      PATH_INFO: '/größe/a b+c',
      QUERY_STRING: 'q=%20',
      REMOTE_ADDR: '127.0.0.1',
      CONTENT_TYPE: 'a/b',
      CONTENT_LENGTH: '2',
      HTTP_COOKIE: 'a=1; b=2',
      HTTP_X_NAME: 'café',
      PATH: process.env.PATH,
    });
    expect(seen).not.toHaveProperty('DATABASE_PASSWORD');
  });

  test('takes no proxy, credentials or look-alike field from a request', async () => {
    const fields =
      'pRoXy: http://proxy.invalid\r\nAuthorization: Basic eDp5\r\nX_User: root\r\nX.User: root\r\n';
    const seen = variablesIn(await ask(`${HEAD}; env`, get('/bin', fields)));
    expect(Object.keys(seen).filter((name) => /^(HTTP_|CONTENT_|AUTH_|REMOTE_USER)/.test(name))).toEqual([
      'HTTP_HOST',
    ]);
    expect(seen).toMatchObject({ PATH_INFO: '', QUERY_STRING: '' });
  });

  test('names the user, and takes changes from the env option', async () => {
    const run = cgi(script(`${HEAD}; env`), {
      env: ({ method }) => ({ SAID: `${method} ✓`, SERVER_SOFTWARE: undefined }),
    });
    const server = await start((request) => run(Object.assign(request, { user: 'zoë' })));
    const seen = variablesIn(await dial(server, get('/', 'Authorization: Basic eDp5\r\n')).next());
    expect([seen.REMOTE_USER, seen.AUTH_TYPE, seen.SAID, seen.SERVER_SOFTWARE]).toEqual([
      'zoë',
      'Basic',
      'GET ✓',
      undefined,
    ]);
  });

  test.for([
    [{ name: 'x' }, 'x'],
    [{ name: 'Somebody else' }, undefined],
    [{ id: 7 }, undefined],
  ])('with Basic credentials for x, takes the user %j for %s', async ([user, expected]) => {
    const run = cgi(script(`${HEAD}; env`));
    const server = await start((request) => run(Object.assign(request, { user })));
    const seen = variablesIn(await dial(server, get('/', 'Authorization: Basic eDp5\r\n')).next());
    expect(seen.REMOTE_USER).toBe(expected);
  });

  test('loses a variable that the env option gives as null', async () => {
    const { body } = await ask(`${HEAD}; echo "[$REMOTE_ADDR]"`, get('/bin'), { env: { REMOTE_ADDR: null } });
    expect(body).toBe('[]\n');
  });

  test('no shell reads the program, its arguments or the query', async () => {
    const program = script(`${HEAD}; printf '%s|' "$@" "$QUERY_STRING" "$(pwd -P)"`, 'a b;$c.cgi');
    const server = await start(cgi(program, { args: ['$HOME; x', '*'] }));
    const { body } = await dial(server, get('/?-s+$(id)')).next();
    expect(body).toBe(`$HOME; x|*|-s+$(id)|${realpathSync(dirname(program))}|`);
  });

  test.for(['a%2Fb', 'a%00b', '..%5Cx'])('a path with %s is refused', async (rest) => {
    expect(JSON.parse((await ask(HEAD, get(`/bin/${rest}`))).body).code).toBe('AMBIGUOUS_PATH');
  });
});

describe('content', () => {
  test('streams through in both directions at once', async () => {
    const body = 'abcdefg'.repeat(500_000);
    const response = await fetch(`${(await running(`${HEAD}; cat`)).url}/bin`, { method: 'POST', body });
    expect((await response.text()) === body).toBe(true);
  });

  const chunked = post('/bin', 'Transfer-Encoding: chunked\r\n', '2\r\nab\r\n3\r\ncde\r\n0\r\n\r\n');

  test('of unknown length is measured first', async () => {
    expect((await ask(`${HEAD}; echo $CONTENT_LENGTH; cat`, chunked)).body).toBe('5\nabcde');
    expect((await ask(HEAD, chunked, { maxSpoolSize: 4 })).status).toBe(413);
  });

  test('that is empty has a length, and a GET has none', async () => {
    const source = `${HEAD}; echo "[$CONTENT_LENGTH]"`;
    expect((await ask(source, post('/bin', 'Content-Length: 0\r\n'))).body).toBe('[0]\n');
    expect((await ask(source)).body).toBe('[]\n');
  });

  test('need not be read', async () => {
    const body = Buffer.alloc(200_000);
    const response = await fetch(`${(await running(`${HEAD}; echo ok`)).url}/bin`, { method: 'POST', body });
    expect(await response.text()).toBe('ok\n');
  });

  test('that is slow to come does not count as silence of the program', async () => {
    const client = dial(await running(`read line; ${HEAD}; echo $line`, { idleTimeout: 1000 }));
    client.send(post('/bin', 'Content-Length: 3\r\n', 'o'));
    await new Promise((resolve) => setTimeout(resolve, 1300));
    client.send('k\n');
    expect((await client.next()).body).toBe('ok\n');
  });

  test('that is cut short never looks whole to the program', async () => {
    const program = script(`${HEAD}; echo $$; cat > /dev/null; touch whole`);
    const client = dial(await start(cgi(program)), post('/', 'Content-Length: 10\r\n', 'part'));
    await client.until(() => /\r\n\d+\n/.test(client.text));
    client.socket.end();
    await expectEnded([Number(/\r\n(\d+)\n/.exec(client.text)[1])]);
    expect(existsSync(join(dirname(program), 'whole'))).toBe(false);
  });
});

describe('output', () => {
  test.for([
    ['Status: 404 Gone away\r\nX-A:b\r\n\r\nno', { status: 404, headers: { 'x-a': 'b' }, body: 'no' }],
    ['Location: http://other.example/\n\n', { status: 302, headers: { location: 'http://other.example/' } }],
    ['Location: /next\n\n', { status: 302, headers: { location: '/next' } }],
    ['status: 201\nLocation: /new\n\n', { status: 201 }],
    ['Content-Length: 2\nConnection: x-a\n\nhi\n', { headers: { 'content-length': '2' }, body: 'hi' }],
  ])('%j is relayed', async ([output, expected]) => {
    expect(await ask('printf %s "$1"', get('/bin'), { args: [output] })).toMatchObject(expected);
  });

  test.for([
    ['echo Hello, world', 'UPSTREAM_MALFORMED'],
    [String.raw`printf 'Status: 99\n\n'`, 'UPSTREAM_MALFORMED'],
    [String.raw`printf 'Content-Length: -1\n\n'`, 'UPSTREAM_MALFORMED'],
    [String.raw`printf 'Transfer-Encoding: chunked\n\n'`, 'UPSTREAM_MALFORMED'],
    ['yes "A: b"', 'UPSTREAM_MALFORMED'],
    ['echo "A: b"', 'UPSTREAM_CLOSED'],
    ['exit 3', 'UPSTREAM_CLOSED'],
  ])('of `%s` gives a 502, and is logged', async ([source, code]) => {
    const server = await running(source);
    expect(await problemOf(await fetch(`${server.url}/bin`))).toEqual([502, code]);
    expect(server.errors.map((error) => error.code)).toEqual([code]);
  });

  test.for([
    ['fails', HEAD, 'exit 1'],
    ['is killed', String.raw`printf 'Status: 500\n\n'`, 'kill -9 $$'],
    ['falls short of its length', String.raw`printf 'Content-Length: 100\n\n'`, 'exit 0'],
  ])('of a program that %s midway is cut', async ([, head, end]) => {
    const server = await running(`${head}; echo part; read line; ${end}`);
    const client = dial(server, post('/bin', 'Content-Length: 1\r\n'));
    await client.until(() => client.text.includes('part'));
    client.send('\n');
    await client.ended;
    expect([client.replies, server.errors.map((error) => error.code)]).toEqual([[], ['UPSTREAM_CLOSED']]);
  });

  test('of an error page is whole, whatever the exit code', async () => {
    expect(await ask(String.raw`printf 'Status: 400\n\nbad'; exit 1`)).toMatchObject({
      status: 400,
      body: 'bad',
    });
  });

  test('with no content waits for the work that follows it', async () => {
    const program = script(String.raw`printf 'Status: 204\n\n'; sleep 0.2; touch saved`);
    expect((await fetch((await start(cgi(program))).url)).status).toBe(204);
    expect(existsSync(join(dirname(program), 'saved'))).toBe(true);
  });

  test('on stderr is logged as data', async () => {
    const warned = gate();
    const logger = { debug() {}, info() {}, warn: (details) => warned.open(details), error() {} };
    await dial(await running(`echo oops >&2; ${HEAD}`, {}, { logger }), get('/bin')).next();
    expect((await warned).stderr).toBe('oops');
  });

  test('that is a local redirect to a name in UTF-8 is encoded once', async () => {
    const options = { onLocalRedirect: ({ path, search }) => text(path + search) };
    const { body } = await ask(String.raw`printf 'Location: /café x?q=é#top\n\n'`, get('/bin'), options);
    expect(body).toBe('/caf%C3%A9%20x?q=%C3%A9');
  });

  test('that is a local redirect becomes a GET, within a bound', async () => {
    const app = router().get('/done', ({ method, search }) => text(method + search));
    const program = script('printf "Location: %s\\n\\n" "${QUERY_STRING:-/bin}"');
    const server = await start(app.mount('/bin', cgi(program, { onLocalRedirect: app })));
    const posted = await fetch(`${server.url}/bin?/bin?/done?x=1`, { method: 'POST', body: 'data' });
    expect([posted.redirected, await posted.text()]).toEqual([false, 'GET?x=1']);
    expect(await problemOf(await fetch(`${server.url}/bin`))).toEqual([502, 'UPSTREAM_MALFORMED']);
  });

  test.for([
    [10, 200],
    [11, 502],
  ])('that begins a chain of %i local redirects gives a %i', async ([count, status]) => {
    const app = router().get('/done', () => text('done'));
    const program = script('printf "Location: %s\\n\\n" "$QUERY_STRING"');
    const server = await start(app.mount('/bin', cgi(program, { onLocalRedirect: app })));
    expect((await fetch(`${server.url}${'/bin?'.repeat(count)}/done`)).status).toBe(status);
  });
});

describe('no process outlives its request', () => {
  /** Runs `source` in a program that has started a child, and gives both their ids. */
  async function started(source, options = {}, bytes = get()) {
    const program = script(`sleep 600 & echo $$ $! > pids.new; mv pids.new pids; ${source}`);
    const server = await start(cgi(program, options));
    const client = dial(server, bytes);
    const written = await vi.waitFor(() => readFileSync(join(dirname(program), 'pids'), 'utf8'), PATIENTLY);
    return { server, client, pids: written.split(' ').map(Number) };
  }

  test('when the reply is complete', async () => {
    const { client, pids } = await started(`${HEAD}; echo ok`);
    expect((await client.next()).body).toBe('ok\n');
    await expectEnded(pids);
  });

  test('when the client leaves, though it ignores SIGTERM', async () => {
    const { server, client, pids } = await started(`trap '' TERM; ${HEAD}; echo ok; sleep 600`);
    await client.until(() => client.text.includes('ok'));
    expect(pids.filter(isRunning)).toEqual(pids);
    client.socket.resetAndDestroy();
    await expectEnded(pids);
    expect(server.errors).toEqual([]);
  });

  test('when the server stops', async () => {
    const { server, pids } = await started('wait');
    await server.close({ timeout: 0 });
    await expectEnded(pids);
  });

  test('after HEAD', async () => {
    const { pids } = await started(`${HEAD}; yes`, {}, 'HEAD / HTTP/1.1\r\nHost: a\r\n\r\n');
    await expectEnded(pids);
  });

  /** The timeout passes once the program is known to run, however long the machine takes to start it. */
  async function timedOut(source, option, output = '') {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    try {
      const run = await started(source, { [option]: 50_000 });
      await run.client.until(() => run.client.text.includes(output));
      await vi.advanceTimersByTimeAsync(50_000);
      return run;
    } finally {
      vi.useRealTimers();
    }
  }

  test.for(['idleTimeout', 'runTimeout'])('past %s, which gives a 504', async (option) => {
    const { client, pids } = await timedOut('wait', option);
    expect((await client.next()).status).toBe(504);
    await expectEnded(pids);
  });

  test('past runTimeout, though it keeps talking', async () => {
    const { client, pids } = await timedOut(
      `${HEAD}; while echo tick; do sleep 0.05; done`,
      'runTimeout',
      'tick',
    );
    await client.ended;
    expect(client.replies).toEqual([]);
    await expectEnded(pids);
  });
});

describe('maxPrograms', () => {
  test('makes further requests wait their turn', async () => {
    const server = await running(`mkdir lock || exit 1; sleep 0.02; rmdir lock; ${HEAD}`, { maxPrograms: 1 });
    const responses = await Promise.all(Array.from({ length: 6 }, () => fetch(`${server.url}/bin`)));
    expect(responses.map(({ status }) => status)).toEqual(Array(6).fill(200));
  });

  test('starts waiting requests in the order in which they came', async () => {
    const source = `printf %s "$QUERY_STRING" >> order; ${HEAD}; cat order -`;
    const run = cgi(script(source), { maxPrograms: 1, queueTimeout: Infinity });
    let arrived;
    const server = await start((request) => (arrived?.open(), run(request)));
    const holder = dial(server, post('/?first', 'Content-Length: 1\r\n'));
    await holder.until(() => holder.text.includes('first'));
    const waiting = [];
    for (const name of ['a', 'b', 'c']) {
      arrived = gate();
      waiting.push(dial(server, get(`/?${name}`)).next());
      await arrived;
    }
    holder.send('.');
    expect((await Promise.all(waiting)).map(({ body }) => body)).toEqual(['firsta', 'firstab', 'firstabc']);
  });

  test('gives a 503 after queueTimeout', async () => {
    const server = await running(`${HEAD}; echo ok; cat`, { maxPrograms: 1, queueTimeout: 20 });
    const holder = dial(server, post('/bin', 'Content-Length: 1\r\n'));
    await holder.until(() => holder.text.includes('ok'));
    expect(await dial(server, get('/bin')).next()).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
    });
  });

  test('loses no place to a client that leaves the queue', async () => {
    const run = cgi(script(`${HEAD}; echo ok; cat`), { maxPrograms: 1 });
    const [queued, left] = [gate(), gate()];
    const server = await start((request) => {
      if (request.path === '/leaver') request.onDone(left.open);
      if (request.path === '/leaver') queued.open();
      return run(request);
    });
    const holder = dial(server, post('/', 'Content-Length: 1\r\n'));
    await holder.until(() => holder.text.includes('ok'));
    const leaver = dial(server, get('/leaver'));
    await queued;
    leaver.socket.resetAndDestroy();
    await left;
    holder.send('a');
    expect((await dial(server, get()).next()).status).toBe(200);
  });

  test('loses no place to a program that cannot start', async () => {
    const program = script('');
    writeFileSync(program, '#!/no/such/interpreter\n');
    const server = await start(cgi(program, { maxPrograms: 1 }));
    expect(await problemOf(await fetch(server.url))).toEqual([502, 'UPSTREAM_UNREACHABLE']);
    expect(await problemOf(await fetch(server.url))).toEqual([502, 'UPSTREAM_UNREACHABLE']);
  });
});

test.for([
  ['/no/such/program', {}, /not an executable file/],
  [import.meta.filename, {}, /not an executable file/],
  ['git http-backend', {}, /not a program on PATH; arguments go in option "args"/],
  ['sh', { cwd: '/no/such/folder' }, /"cwd"/],
  ['sh', { env: { PORT: 80 } }, /"env"/],
  ['sh', { maxPrograms: 0 }, /"maxPrograms"/],
  ['sh', { shell: true }, /unknown option "shell"/],
])('cgi(%j, %j) fails at set-up', ([program, options, message]) => {
  expect(() => cgi(program, options)).toThrow(message);
});
