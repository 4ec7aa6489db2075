import { once } from 'node:events';
import { createServer } from 'node:http';
import { Readable } from 'node:stream';
import { HttpError } from '@quayside/http-core';
import { toFetch } from '@quayside/http-core/fetch';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { client } from '../../src/client.ts';
import { resource, rest } from '../../src/index.ts';
import { createLogger, listen } from '../support/client.ts';

const HOSTS = {
  'a socket': async (api) => client(await listen(api)),
  toFetch: async (api) => client('/', { fetch: toFetch(api, { logger: createLogger() }) }),
};

async function read(stream, onRow = () => {}) {
  const rows = [];
  try {
    for await (const row of await stream) onRow(rows.push(row));
    return { rows };
  } catch (error) {
    return { rows, error };
  }
}

describe.each(Object.keys(HOSTS))('over %s', (host) => {
  describe.each([
    ['events', undefined],
    ['NDJSON', ['application/x-ndjson']],
  ])('as %s', (_name, produces) => {
    const connect = (handler) => HOSTS[host](rest(resource().get({ produces }, handler)));

    test('rows arrive whole, also those that look like a failure', async () => {
      const rows = [
        null,
        'a\n\ndata: ü\u2028',
        { problem: new HttpError(500).toReply().body },
        { problem: JSON.parse(new HttpError(500).toReply().body) },
        '😀'.repeat(50_000),
      ];
      const root = await connect(async function* () {
        yield* rows;
      });
      expect(await read(root.get())).toEqual({ rows });
      expect(await read((await connect(async function* () {})).get())).toEqual({ rows: [] });
    });

    test('a row is given before the next is made, and a failure throws its problem', async () => {
      let wasRead;
      const reading = new Promise((resolve) => (wasRead = resolve));
      const root = await connect(async function* () {
        yield 1;
        await reading;
        throw new HttpError(409, 'Aground');
      });
      expect(await read(root.get(), wasRead)).toMatchObject({
        rows: [1],
        error: { status: 409, problem: { detail: 'Aground' } },
      });
    });

    test('leaving the loop or aborting ends the handler', async () => {
      const ended = vi.fn();
      const root = await connect(async function* () {
        try {
          for (;;) yield 'x'.repeat(1000);
        } finally {
          ended();
        }
      });
      for await (const _ of await root.get()) break;
      await vi.waitFor(() => expect(ended).toHaveBeenCalledTimes(1), 10_000);
      const controller = new AbortController();
      const { rows, error } = await read(root.get({ signal: controller.signal }), () => controller.abort());
      expect([rows.length, error.name]).toEqual([1, 'AbortError']);
      await vi.waitFor(() => expect(ended).toHaveBeenCalledTimes(2), 10_000);
    });
  });

  test('a body streams as rows or as bytes', async () => {
    const collect = async ({ request, body }) => [
      request.headers.get('content-type'),
      (await read(body)).rows.join(),
    ];
    const root = await HOSTS[host](
      rest(resource().post({ stream: 'values', body: z.int() }, collect).put({ stream: 'chunks' }, collect)),
    );
    expect(await root.post({ body: Readable.from([1, 2]) })).toEqual(['application/x-ndjson', '1,2']);
    expect(await root.post({ body: Readable.from([]) })).toEqual(['application/x-ndjson', '']);
    expect(await root.put({ body: new Blob(['A']).stream() })).toEqual([
      'application/octet-stream',
      expect.stringMatching(/^(A|65)$/),
    ]);
  });
});

test.each([
  ['events with no end', 'text/event-stream', ':hb\n\ndata: 1\r\n\r\n', 'end'],
  ['events, inside a row', 'text/event-stream', 'data: 1\n\ndata: 2\n', 'end'],
  ['events, by a lost connection', 'text/event-stream', 'data: 1\n\n', 'destroy'],
  ['NDJSON, inside a row', 'application/x-ndjson', '1\n2', 'end'],
  ['NDJSON, by a lost connection', 'application/x-ndjson', '1\n', 'destroy'],
])('a stream that is cut throws: %s', async (_name, type, text, ending) => {
  let reply;
  const server = createServer((_request, response) =>
    (reply = response).writeHead(200, { 'Content-Type': type }).write(text),
  );
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const outcome = await read(client(`http://127.0.0.1:${server.address().port}`).get(), () =>
    reply[ending](),
  );
  expect(outcome).toMatchObject({ rows: [1], error: { code: 'STREAM_CUT' } });
});
