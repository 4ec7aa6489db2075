import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { HttpError, isReply, reply } from '@quayside/http-core';
import { toNodeListener } from '@quayside/http-core/node';
import { compress, router } from '@quayside/session';
import express from 'express';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { FAULTS, MISUSES } from '../src/codes.ts';
import { resource, rest } from '../src/index.ts';
import { Invoice, NewInvoice, createStore } from './support/billing.ts';
import { clientFor, expectProblem, listen } from './support/client.ts';

function billing() {
  const store = createStore();
  const invoices = resource()
    .get({ query: z.object({ limit: z.number().int().optional() }) }, ({ query }) => store.list(query))
    .post({ body: NewInvoice, returns: Invoice, status: 201 }, ({ body }) => store.add(body))
    .each(
      'id',
      (id) => store.find(id),
      (invoice) =>
        invoice
          .get(({ item }) => item)
          .action('PUT', 'retry', ({ item, args }) => store.retry(item, args))
          .child('lines', (lines) => lines.get(({ item }) => item.lines)),
    );
  return rest({ invoices }, { title: 'Billing' });
}

async function onNode(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

test.each([
  ['our server', () => listen(router().use(compress()).mount('/api', billing()))],
  ['node:http', () => onNode(toNodeListener(router().mount('/api', billing())))],
  ['Express', () => onNode(express().use('/api', toNodeListener(billing())))],
])('one declaration is served on %s', async (_host, start) => {
  const url = await start();
  const send = async (method, path, body?) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${url}/api${path}`, {
      method,
      headers,
      ...(body && { body: JSON.stringify(body) }),
    });
    return [response.status, await response.json()];
  };
  const created = { id: '8', customer: 'Zoë', lines: [], retries: 0 };
  expect(await send('POST', '/invoices', { customer: 'Zoë', lines: [] })).toEqual([201, created]);
  expect(await send('GET', '/invoices/8')).toEqual([200, created]);
  expect(await send('GET', '/invoices?limit=1')).toMatchObject([200, [{ id: '7' }]]);
  expect(await send('GET', '/invoices/7/lines')).toEqual([200, [{ sku: '007', quantity: 2 }]]);
  expect(await send('PUT', '/invoices/7/retry', { a: 1 })).toEqual([200, { retries: 1, args: { a: 1 } }]);
  expect(await send('PUT', '/invoices/7?action=retry')).toEqual([200, { retries: 2, args: {} }]);
  expect(await send('GET', '/invoices/9')).toMatchObject([404, { code: 'NO_SUCH_RESOURCE' }]);
  expect(await send('GET', '')).toEqual([200, { children: ['invoices'], actions: [] }]);
  expect(await send('GET', '/openapi.json')).toMatchObject([
    200,
    { info: { title: 'Billing' }, servers: [{ url: '/api' }] },
  ]);
});

test('makes no promise when loaders, schemas and handlers are synchronous', async () => {
  const api = billing();
  const ask = clientFor((request) => reply(String(isReply(api(request)))));
  expect((await ask('GET /invoices?limit=1')).text).toBe('true');
  expect((await ask('GET /invoices/7/lines')).text).toBe('true');
});

describe('call()', () => {
  test('gives values and throws problems', async () => {
    const api = billing();
    expect(await api.call('POST', '/invoices', { body: { customer: 'B', lines: [] } })).toMatchObject({
      id: '8',
    });
    const failure = await api.call('POST', '/invoices', { body: { lines: [] } }).catch((error) => error);
    expect(failure).toBeInstanceOf(HttpError);
    expect(failure).toMatchObject({
      status: 422,
      code: 'VALIDATION_FAILED',
      extensions: { errors: [{ pointer: '/customer' }] },
    });
    await expect(api.call('GET', 'invoices')).rejects.toMatchObject({ code: 'INVALID_CALL' });
  });

  test('carries the user, bytes, streams and nothing', async () => {
    const api = rest(
      resource()
        .get(({ request }) => request.user)
        .put(({ body }) => body)
        .post({ stream: 'values' }, ({ body }) => body),
    );
    expect(await api.call('GET', '/', { user: { name: 'ada' } })).toEqual({ name: 'ada' });
    expect(await api.call('GET', '/')).toBeUndefined();
    expect(await api.call('PUT', '/', { body: Uint8Array.of(0, 255) })).toEqual(Uint8Array.of(0, 255));
    const rows = [];
    for await (const row of await api.call<AsyncIterable<unknown>>('POST', '/', {
      body: ReadableStream.from([1, { a: null }]),
    }))
      rows.push(row);
    expect(rows).toEqual([1, { a: null }]);
  });
});

test('the pages can be turned off, yield to a child, and stand behind the guard of the root', async () => {
  const statuses = async (api) => {
    const ask = clientFor(api);
    return [(await ask('GET /openapi.json')).status, (await ask('GET /docs')).status];
  };
  expect(await statuses(rest({}))).toEqual([200, 200]);
  expect(await statuses(rest({}, { docs: false }))).toEqual([200, 404]);
  expect(await statuses(rest({}, { openapi: false }))).toEqual([404, 404]);
  expect(await statuses(rest({ docs: resource().get(() => {}) }))).toEqual([200, 204]);
  expect(await statuses(rest(resource().guard(() => reply(null, { status: 401 }))))).toEqual([401, 401]);
  expectProblem(await clientFor(rest({}))('POST /docs'), 405, 'METHOD_NOT_ALLOWED');
});

test.each([
  [() => rest({}, { titel: 'x' }), 'INVALID_OPTION', 'titel'],
  [() => rest({}, { idleTimeout: 0 }), 'INVALID_OPTION', 'idleTimeout'],
  [() => rest({}, { formats: [{ type: 'text/csv' }] }), 'INVALID_OPTION', 'formats'],
  [() => rest({}, { formats: [{ type: 'csv', parse() {} }] }), 'INVALID_OPTION', 'type'],
  [() => rest(null), 'INVALID_DECLARATION', 'rest()'],
  [() => rest({ a: {} }), 'INVALID_DECLARATION', 'child("a")'],
  [() => resource().get({ qeury: z.object({}) }, () => {}), 'INVALID_OPTION', 'qeury'],
  [() => resource().get({ query: {} }, () => {}), 'INVALID_OPTION', 'Standard Schema'],
  [() => resource().get({}), 'INVALID_DECLARATION', 'handler'],
  [() => resource().put({ stream: 'chunks', body: z.string() }, () => {}), 'INVALID_DECLARATION', 'chunks'],
  [() => resource().child('a/b', resource()), 'INVALID_DECLARATION', 'one path segment'],
  [() => resource().action('put', 'a', () => {}), 'INVALID_DECLARATION', 'method'],
  [() => resource().each('__proto__', () => 1, resource()), 'INVALID_DECLARATION', 'name'],
  [() => resource().each('id', resource()), 'INVALID_DECLARATION', 'loader'],
  [() => resource().get(String).get(String), 'DUPLICATE_DECLARATION', 'GET'],
  [() => resource().catchAll().each('id', String, resource()), 'DUPLICATE_DECLARATION', 'catchAll'],
  [() => resource().version(String).version(String), 'DUPLICATE_DECLARATION', 'version'],
])('a wrong declaration throws at set-up (%#)', (declare, code, cause) => {
  expect(declare).toThrow(expect.objectContaining({ code, message: expect.stringContaining(cause) }));
});

test('the docs list exactly the codes of the catalogue', () => {
  const page = readFileSync(new URL('../../../docs/rest.md', import.meta.url), 'utf8');
  const rows = page.slice(page.indexOf('## Error codes')).matchAll(/^\| `([A-Z_]+)` +\|(?: (\d{3}) +\|)?/gm);
  expect(
    Object.fromEntries(Array.from(rows, ([, code, status]) => [code, status && Number(status)])),
  ).toStrictEqual({
    ...FAULTS,
    ...Object.fromEntries(MISUSES.map((code) => [code, undefined])),
  });
});
