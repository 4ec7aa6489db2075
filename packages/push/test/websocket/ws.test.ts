import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { Receiver, joinSmallReads } from '../../src/websocket/ws.ts';
import { frame } from '../support/hub-clients.ts';

it('holds frames that come a byte at a time in few buffers, and gives them whole', () => {
  const payloads = [randomBytes(60_000), randomBytes(255), randomBytes(256), randomBytes(257)];
  const messages = [];
  const receiver = new Receiver({ isServer: true }).on('message', (data) => messages.push(data));
  let most = 0;
  for (const byte of Buffer.concat(payloads.map((payload) => frame(0x82, payload)))) {
    receiver.write(Buffer.of(byte));
    joinSmallReads(receiver);
    most = Math.max(most, receiver._buffers.length);
  }
  expect(messages).toEqual(payloads);
  expect(most).toBeLessThan(60_000 / 256 + 256);
});
