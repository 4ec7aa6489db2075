import { randomBytes } from 'node:crypto';
import { expect, it } from 'vitest';
import { Receiver, joinFragments, joinSmallReads } from '../../src/websocket/ws.ts';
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

it('holds messages of one-byte fragments in few buffers, and gives them whole', () => {
  const payloads = [randomBytes(20_000), randomBytes(256), randomBytes(257), randomBytes(600)];
  const messages = [];
  const receiver = new Receiver({ isServer: true }).on('message', (data) => messages.push(data));
  let most = 0;
  for (const payload of payloads) {
    receiver.write(frame(0x02));
    for (const byte of payload) {
      receiver.write(frame(0x00, Buffer.of(byte)));
      joinFragments(receiver);
      most = Math.max(most, receiver._fragments.length);
    }
    receiver.write(frame(0x80));
  }
  expect(messages).toEqual(payloads);
  expect(most).toBeLessThan(20_000 / 256 + 256);
});
