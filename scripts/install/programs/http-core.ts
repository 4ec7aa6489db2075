import assert from 'node:assert/strict';
import { type Handler, json } from '@quayside/http-core';
import { onNode } from './node-host.ts';

declare module '@quayside/http-core' {
  interface RequestState {
    greeting?: string;
  }
}

const echo: Handler = async (request) => {
  request.state.greeting = await request.text();
  return json({ length: request.state.greeting.length });
};

void onNode(echo, async (url) => {
  const response = await fetch(url, { method: 'POST', body: 'Ahoy' });
  assert.deepEqual(await response.json(), { length: 4 });
});
