import { HttpError, text } from '@quayside/http-core';
import { describe, expect, it } from 'vitest';
import { shake } from '../support/hub-clients.ts';
import { startNode } from '../support/hub-node.ts';

async function get(url) {
  const response = await fetch(url);
  const body = response.ok ? await response.body.cancel() : await response.text();
  return { status: response.status, headers: Object.fromEntries(response.headers), body };
}

function missing() {
  throw new HttpError(404, 'No such room');
}

describe.each([
  ['websocket', shake, 101],
  ['sse', get, 200],
])('%s', (_, ask, accepted) => {
  it.each([
    [403, 'Forbidden', { authorize: () => false }],
    [401, 'Log in', { authorize: async () => text('Log in', { status: 401 }) }],
    [429, 'Later', { authorize: () => new Response('Later', { status: 429 }) }],
    [404, 'No such room', { authorize: missing }],
    [404, 'No such room', { state: missing }],
    [500, 'Internal', { authorize: () => undefined }],
    [500, 'Internal', { headers: () => ({ 'X-Name': 'a\r\nForged: 1' }) }],
  ])('refuses with %i before anybody joins, case %#', async (status, body, options) => {
    const { hub, url } = await startNode({}, options);
    expect(await ask(url)).toMatchObject({ status, body: expect.stringContaining(body) });
    expect(hub.stats().joined).toBe(0);
  });

  it('adds fields to the head', async () => {
    const headers = async (_request, state) => ({ 'X-Seat': state });
    const computed = await startNode({}, { authorize: async () => true, state: () => 7, headers });
    expect(await ask(computed.url)).toMatchObject({ status: accepted, headers: { 'x-seat': '7' } });
    const fixed = await startNode({}, { headers: [['X-Seat', '8']] });
    expect(await ask(fixed.url)).toMatchObject({ status: accepted, headers: { 'x-seat': '8' } });
  });
});
