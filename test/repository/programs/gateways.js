import assert from 'node:assert/strict';
import { text } from '@quayside/http-core';
import { serve } from '@quayside/session';
import { proxy, scgi } from '@quayside/session/gateway';

const echo = async (request) => text(await request.text());

export async function main() {
  const [http, behind] = [await serve(echo, { port: 0 }), await serve(echo, { port: 0, protocol: 'scgi' })];
  for (const gateway of [proxy(http.url), scgi(`127.0.0.1:${behind.port}`)]) {
    const front = await serve(gateway, { port: 0 });
    assert.equal(await (await fetch(front.url, { method: 'POST', body: 'Ahoy' })).text(), 'Ahoy');
    await front.close();
  }
  await Promise.all([http.close(), behind.close()]);
}
