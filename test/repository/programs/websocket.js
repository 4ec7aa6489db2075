import assert from 'node:assert/strict';
import { once } from 'node:events';
import { websocket } from '@quayside/push';
import { serve } from '@quayside/session';
import { WebSocket } from 'ws';

export async function main() {
  for (const compress of [false, true]) {
    const echo = websocket({ compress, message: (peer, data) => void peer.send(data) });
    const server = await serve(echo, { port: 0 });
    const client = new WebSocket(server.url.replace('http', 'ws'));
    await once(client, 'open');
    for (const message of ['Ahoy', 'Ahoy '.repeat(50_000)]) {
      client.send(message);
      assert.ok(String((await once(client, 'message'))[0]) === message);
    }
    client.close(1000);
    assert.equal((await once(client, 'close'))[0], 1000);
    await server.close();
  }
}
