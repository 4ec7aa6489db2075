import { gzipSync } from 'node:zlib';
import { HttpError, json } from '@quayside/http-core';
import { describe, expect, test } from 'vitest';
import { run, signal, stalled } from './harness.ts';
import { HOSTS } from './hosts.ts';

const HEAD = '--B\r\nContent-Disposition: form-data; name=f; filename=f\r\n\r\n';
const TAIL = '\r\n--B--\r\n';
const post = (body, headers = {}) => ({
  method: 'POST',
  body,
  headers: { 'content-type': 'multipart/form-data; boundary=B', ...headers },
});
const listing = (options) => async (request) => {
  const parts = [];
  for await (const part of request.parts(options)) parts.push([part.name, part.filename, await part.text()]);
  return json(parts);
};

describe.each(HOSTS)('parts() on $name', (host) => {
  test('reads what FormData wrote, compressed too, and refuses it without its checksum', async () => {
    const form = new FormData();
    form.append('größe', '€');
    form.append('cv', new File(['a\r\nb'], 'cv "1".txt'));
    const sent = new Response(form);
    const bytes = Buffer.from(await sent.arrayBuffer());
    const type = { 'content-type': sent.headers.get('content-type') };
    const coded = { ...type, 'content-encoding': 'gzip' };
    const parts = [
      ['größe', null, '€'],
      ['cv', 'cv "1".txt', 'a\r\nb'],
    ];
    const { call } = await run(host, listing());
    expect((await call('/', post(bytes, type))).json()).toEqual(parts);
    expect((await call('/', post(gzipSync(bytes), coded))).json()).toEqual(parts);
    expect((await call('/', post(gzipSync(bytes).subarray(0, -4), coded))).json().code).toBe(
      'INVALID_CODING',
    );
  });

  test('goes no faster than the handler reads, and beyond maxBodySize', async () => {
    const [begun, proceed] = [signal(), signal()];
    const { call } = await run(host, async (request) => {
      let size = 0;
      for await (const part of request.parts()) {
        for await (const chunk of part.body) {
          size += chunk.length;
          begun.resolve();
          await proceed;
        }
      }
      return json(size);
    });
    let sent = 0;
    async function* megabytes() {
      yield Buffer.from(HEAD);
      for (; sent < 48; sent++) yield Buffer.alloc(2 ** 20);
      yield Buffer.from(TAIL);
    }
    const response = call('/', post(megabytes()));
    await begun;
    expect(await stalled(() => sent)).toBeLessThan(32);
    proceed.resolve();
    expect((await response).json()).toBe(48 * 2 ** 20);
  });

  test('throws when the client leaves', async () => {
    const [begun, result] = [signal(), signal()];
    const { send } = await run(host, async (request) => {
      try {
        for await (const part of request.parts()) for await (const chunk of part.body) begun.resolve(chunk);
        result.resolve('complete');
      } catch (error) {
        result.resolve(error.code);
      }
    });
    async function* unfinished() {
      yield Buffer.from(`${HEAD}half`);
      await signal();
    }
    const client = new AbortController();
    send('/', { ...post(unfinished()), signal: client.signal }).catch(() => {});
    await begun;
    client.abort();
    expect(await result).toBe('REQUEST_ABORTED');
  });

  test('can be left early, and the next request is served', async () => {
    const { call } = await run(host, async (request) => {
      for await (const part of request.parts()) throw new HttpError(422, part.filename);
    });
    for (const size of [150_000, 1])
      expect((await call('/', post(HEAD + 'x'.repeat(size) + TAIL))).status).toBe(422);
  });
});

test.each([
  [{ maxSize: 10 }, {}, 413],
  [{}, { maxStreamSize: 10 }, 413],
  [{ maxFiles: 1 }, {}, 500],
])('parts(%j) on a host with %j is a %d', async (options, limits, status) => {
  const { call } = await run(HOSTS[0], listing(options), limits);
  expect((await call('/', post(HEAD + TAIL))).status).toBe(status);
});
