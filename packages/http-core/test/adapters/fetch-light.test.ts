// The install cannot be undone, so the order of this file matters: first without it, and then with it.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text as readText } from 'node:stream/consumers';
import fc from 'fast-check';
import { beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fromFetch, installFastGlobals, toFetch } from '../../src/fetch.ts';
import { invoke, reply } from '../../src/index.ts';
import { RequestContext } from '../../src/host/request-context.ts';
import {
  REQUEST_STEPS,
  RESPONSE_STEPS,
  attempt,
  makeResponse,
  observe,
  programs,
  requests,
  responses,
} from './fetch-programs.js';

const SAMPLING = { seed: 14, numRuns: 600 };
const REQUEST_CASES = fc.sample(fc.tuple(requests, programs(REQUEST_STEPS)), SAMPLING);
const RESPONSE_CASES = fc.sample(fc.tuple(responses, programs(RESPONSE_STEPS)), SAMPLING);
const HIDES_STATE = Object.getOwnPropertySymbols(new Response()).length === 0;

const globals = () =>
  [Request, Response, Headers]
    .flatMap((Class) => [Class, Object.entries(Object.getOwnPropertyDescriptors(Class.prototype))])
    .concat(fetch);
const untouched = globals();
const early = { Response, response: new Response('early'), request: new Request('http://shop.test/') };

const bodyOf = ({ method, body }) => (method === 'GET' ? undefined : body);

function onPlatform([given, program]) {
  const { method, host, search, headers } = given;
  const body = bodyOf(given) && new Blob([given.body]).stream();
  const request = new Request(`http://${host}/a${search}`, { method, headers, body, duplex: 'half' });
  return observe(request, REQUEST_STEPS, program);
}

async function throughFromFetch([given, program]) {
  const { method, host, search, headers } = given;
  let record;
  const handler = fromFetch(
    async (request) => void (record = await observe(request, REQUEST_STEPS, program)),
  );
  const call = toFetch((request) =>
    handler(request.with({ method, host, search, headers: [...headers, ['TE', 'trailers']] })),
  );
  await call('/a', { method: 'POST', body: bodyOf(given) && Buffer.from(given.body) });
  return record;
}

function useResponse([given, program]) {
  return attempt(() => observe(makeResponse(given), RESPONSE_STEPS, program));
}

/** What a client gets after the app has used the Response, and what the app can still do with it. */
function sendResponse([given, program]) {
  return attempt(async () => {
    const response = makeResponse(given);
    for (const [step, ...args] of program.slice(0, 2))
      await attempt(() => RESPONSE_STEPS[step](response, ...args, {}));
    const sent = await toFetch(async () => response, { onError: () => reply(null, { status: 500 }) })('/');
    return [sent.status, [...sent.headers], await sent.text(), response.bodyUsed];
  });
}

const expected = new Map();

// Joining an empty line leaves a space at the end. That is no part of a value (RFC 9110 §5.5), and a copy drops it.
const trimmed = (record) => JSON.parse(JSON.stringify(record).replaceAll(/([,;]) "/g, '$1"'));

async function expectAsPlatform(cases, run, reference = run) {
  for (const [index, each] of cases.entries())
    expect([each, trimmed(await run(each))]).toEqual([each, trimmed(expected.get(reference)[index])]);
}

beforeAll(async () => {
  for (const [run, cases] of [
    [onPlatform, REQUEST_CASES],
    [useResponse, RESPONSE_CASES],
    [sendResponse, RESPONSE_CASES],
  ]) {
    expected.set(run, []);
    for (const each of cases) expected.get(run).push(await run(each));
  }
}, 60_000);

async function upstream(listener) {
  const server = createServer(listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}/`;
}

describe.for([false, true])('with fast globals: %s', { timeout: 60_000 }, (fast) => {
  beforeAll(() => (fast ? installFastGlobals() : undefined));

  test("the Request behaves as the platform's", () =>
    expectAsPlatform(REQUEST_CASES, throughFromFetch, onPlatform));

  test('fetch() forwards the Request, with fields that were changed late', async () => {
    const url = await upstream(async (request, response) =>
      response.end(`${request.method} ${request.headers.a} ${await readText(request)}`),
    );
    const forward = fromFetch((request) => {
      const { headers } = request;
      expect(request.redirect).toBe('follow');
      headers.set('a', 'late');
      return fetch(request);
    });
    expect(await (await toFetch(forward)(url, { method: 'PUT', body: 'é' })).text()).toBe('PUT late é');
  });

  test('fetch() of the Request stops when the client leaves', async () => {
    const client = new AbortController();
    const url = await upstream(() => client.abort());
    let forwarded;
    await attempt(() =>
      toFetch(fromFetch((request) => (forwarded = fetch(request))))(url, { signal: client.signal }),
    );
    await expect(forwarded).rejects.toMatchObject({ name: 'AbortError' });
  });

  test('the signal is made only when asked for, wherever a stand-in can be used', async () => {
    const signal = vi.spyOn(RequestContext.prototype, 'signal', 'get');
    onTestFinished(() => signal.mockRestore());
    const app = fromFetch(async (request) =>
      Response.json([request.url, request.headers.get('a'), await request.json()]),
    );
    expect((await toFetch(app)('/', { method: 'POST', body: '1' })).status).toBe(200);
    expect(signal.mock.calls.length > 0).toBe(HIDES_STATE && !fast);
  });

  test.for([
    ['a string', () => new Response('größe')],
    ['JSON', () => Response.json('grün')],
    ['bytes', () => new Response(Buffer.from('größe'))],
    ['a clone', () => new Response('größe').clone()],
    ['the body of another Response', async () => new Response(new Response('größe').body)],
  ])('%s is sent whole, with its length', async ([, make]) => {
    const response = await toFetch(fromFetch(make))('/');
    expect([response.headers.get('content-length'), (await response.bytes()).length]).toEqual(['7', 7]);
  });

  test('bytes are still sent when a clone is read first', async () => {
    const app = async (request) => {
      const response = new Response(Buffer.from('kept'));
      const clone = response.clone();
      const answer = await invoke(() => response, request);
      expect(await clone.text()).toBe('kept');
      return answer;
    };
    expect(await (await toFetch(app)('/')).text()).toBe('kept');
  });

  test('a Response is sent once', async () => {
    const response = new Response('once');
    const call = toFetch(() => response, { onError: (error) => reply(error.code) });
    expect([await (await call('/')).text(), await (await call('/')).text()]).toEqual([
      'once',
      'INVALID_ANSWER',
    ]);
  });

  test('a slow byte stream is sent as it comes, and is cancelled when the client leaves', async () => {
    const cancel = vi.fn();
    let source;
    const stream = new ReadableStream({
      type: 'bytes',
      start: (controller) => void (source = controller),
      cancel,
    });
    source.enqueue(Uint8Array.of(1));
    const reader = (await toFetch(async () => new Response(stream))('/')).body.getReader();
    for (const byte of [1, 2, 3]) {
      expect([...(await reader.read()).value]).toEqual([byte]);
      source.enqueue(Uint8Array.of(byte + 1));
    }
    await reader.cancel();
    await vi.waitFor(() => expect(cancel).toHaveBeenCalled());
  });

  test('a byte stream that fails at once is an error', async () => {
    const stream = new ReadableStream({ type: 'bytes', pull: (source) => source.error(new Error('broken')) });
    const call = toFetch(async () => new Response(stream), { onError: (error) => reply(error.message) });
    expect(await (await call('/')).text()).toBe('broken');
  });

  test('globals change only by the install', () => {
    expect(globals()[2] === untouched[2]).toBe(!fast);
    if (!fast) expect(globals()).toEqual(untouched);
  });
});

describe('installFastGlobals()', { timeout: 60_000 }, () => {
  beforeAll(installFastGlobals);

  test("a Response behaves as the platform's", () => expectAsPlatform(RESPONSE_CASES, useResponse));

  test("a Response is sent as the platform's", () => expectAsPlatform(RESPONSE_CASES, sendResponse));

  test('a whole body is sent with no stream made', async () => {
    const app = (request) => {
      const response = Response.json({ a: 1 }, { status: 201, headers: { a: '1' } });
      response.headers.set('b', '2');
      return reply(typeof invoke(() => response, request).body);
    };
    expect(await (await toFetch(app)('/')).text()).toBe('string');
  });

  test('objects of any age and origin are instances', async () => {
    const fetched = await fetch(await upstream((_, response) => response.end()));
    for (const response of [early.response, fetched, Response.error(), new Response('light')]) {
      expect([response instanceof Response, response instanceof early.Response]).toEqual([true, true]);
      expect(response.constructor).toBe(Response);
    }
    expect(early.request).toBeInstanceOf(Request);
    expect(new Request(early.request).url).toBe('http://shop.test/');
    expect(new Response() instanceof class extends Response {}).toBe(false);
    expect(() => Response('a')).toThrow(TypeError);
  });

  test('a second install changes nothing, even from another copy of the package', async () => {
    const before = globals();
    installFastGlobals();
    vi.resetModules();
    const copy = await import('../../src/fetch.ts');
    copy.installFastGlobals();
    expect(globals()).toEqual(before);
    const app = copy.fromFetch((request) => new Response(new Request(request).headers.get('a')));
    expect(await (await copy.toFetch(app)('/', { headers: { a: '1' } })).text()).toBe('1');
  });
});
