import { HttpError, reply } from '@quayside/http-core';
import { EventSource } from 'eventsource';
import { expect, test, vi } from 'vitest';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';
import { clientFor, createLogger, expectProblem, listen } from '../support/client.ts';

const accept = 'text/event-stream';
const END = 'event: end\ndata: {}\n\n';
const never = new Promise(() => {});

async function* rows(...values) {
  for (const value of values) {
    if (value instanceof Error) throw value;
    yield await value;
  }
}

/** What an EventSource hears, up to the first event that is not a row. */
async function hear(url) {
  const source = new EventSource(url);
  const heard = [];
  source.addEventListener('message', ({ data }) => heard.push(JSON.parse(data)));
  const last = await new Promise((resolve) => {
    for (const name of ['end', 'problem', 'error']) source.addEventListener(name, resolve);
  });
  source.close();
  return { heard, last: last.type, data: last.data && JSON.parse(last.data) };
}

test('an EventSource tells an end, a failure and a cut apart', async () => {
  const logger = createLogger();
  const api = rest({
    whole: resource().get(() => rows({ n: 1n }, 'a\n\nevent: end\r', null)),
    refused: resource().get(() => rows(1, new HttpError(409, 'Closed'))),
    broken: resource().get({ returns: z.number() }, () => rows(1, 'secret')),
  });
  const url = await listen(api, { logger });
  expect(await hear(`${url}/whole`)).toEqual({
    heard: [{ n: '1' }, 'a\n\nevent: end\r', null],
    last: 'end',
    data: {},
  });
  expect(await hear(`${url}/refused`)).toMatchObject({ heard: [1], last: 'problem', data: { status: 409 } });
  expect(logger.error).not.toHaveBeenCalled();
  expect(await hear(`${url}/broken`)).toMatchObject({
    last: 'problem',
    data: { detail: 'Internal Server Error' },
  });
  expect(logger.error.mock.calls).toMatchObject([[{ err: { code: 'INVALID_RESULT' } }, expect.any(String)]]);
  // It passes on all but the last event, and closes cleanly, as a proxy with a time limit may.
  const cutter = await listen(async () => {
    const text = await (await fetch(`${url}/whole`, { headers: { accept } })).text();
    return reply(text.slice(0, -END.length), { headers: { 'Content-Type': accept } });
  });
  expect(await hear(cutter)).toMatchObject({ heard: { length: 3 }, last: 'error' });
});

test('any method can stream events, and a failure before the first is an ordinary error', async () => {
  const ask = clientFor(
    rest(
      resource()
        .post(() => rows(1))
        .get(() => rows())
        .put(() => rows(new HttpError(409))),
    ),
  );
  const answer = await ask('POST /', { accept });
  expect(answer).toMatchObject({ type: 'text/event-stream; charset=utf-8', text: `data: 1\n\n${END}` });
  expect(answer.headers.get('cache-control')).toBe('no-cache');
  expect((await ask('GET /', { accept })).text).toBe(END);
  expect((await ask('POST /')).text).toBe('1\n');
  expectProblem(await ask('PUT /', { accept }), 409, 'CONFLICT');
});

test('with the type in produces, rows are framed and text that is framed already passes', async () => {
  const produces = [accept];
  const ask = clientFor(
    rest(
      resource()
        .get({ produces }, () => rows({}))
        .put({ produces }, () => rows('data: x\n\n')),
    ),
  );
  expect((await ask('GET /')).text).toBe(`data: {}\n\n${END}`);
  expect((await ask('PUT /')).text).toBe('data: x\n\n');
});

test('heartbeats keep a quiet stream open past idleTimeout, and a client that leaves ends the source', async () => {
  const source = { [Symbol.asyncIterator]: () => source, next: () => never, return: vi.fn(async () => ({})) };
  const url = await listen(
    rest(
      resource().get(() => source),
      { idleTimeout: 300, heartbeatInterval: 20 },
    ),
  );
  const response = await fetch(url, { headers: { accept } });
  let text = '';
  for await (const chunk of response.body.pipeThrough(new TextDecoderStream())) {
    if ((text += chunk).length >= 40 * ':hb\n\n'.length) break;
  }
  expect(text).toMatch(/^(?::hb\n\n){40,}$/);
  await vi.waitFor(() => expect(source.return).toHaveBeenCalled(), 5000);
});

test('without heartbeats a quiet stream fails, and so does a stalled upload with them', async () => {
  const quiet = rest(
    resource().get(() => rows(1, never)),
    { idleTimeout: 30, heartbeatInterval: Infinity },
  );
  expect(await hear(await listen(quiet))).toMatchObject({ last: 'problem', data: { code: 'STREAM_IDLE' } });

  const echo = rest(
    resource().post({ stream: 'values' }, ({ body }) => body),
    { idleTimeout: 200 },
  );
  const body = ReadableStream.from(rows(Buffer.from('1\n'), never));
  const { text } = await clientFor(echo)('POST /', { accept, type: 'application/x-ndjson', body });
  expect(text).toMatch(/^data: 1\n\n(?::hb\n\n)*event: problem\ndata: .*STREAM_IDLE/);
});

test('events are not chosen for a client that likes JSON as much', async () => {
  const rows = resource().get(async function* () {
    yield 1;
  });
  expect((await clientFor(rest(rows))('GET /', { accept: 'text/*' })).text).toBe('[1]');
});
