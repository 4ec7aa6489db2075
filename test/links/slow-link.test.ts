import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { buffer, text } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import { listening } from '../../packages/session/test/support/upstreams.ts';
import { settled } from '../../packages/session/test/support/wire-client.ts';
import { slowLink } from '../support/slow-link.ts';

async function ends(shape) {
  const server = await listening(createServer({ allowHalfOpen: true }));
  const { port } = await slowLink(server, shape);
  const near = connect({ port, host: '127.0.0.1', allowHalfOpen: true }).on('error', () => {});
  onTestFinished(() => void near.destroy());
  const [far] = await once(server, 'connection');
  return { near, far };
}

test('a link is no faster than its delay and its rate', async () => {
  const { near, far } = await ends({ delay: 100, rate: 1_000_000 });
  const [sent, began] = [Buffer.alloc(200_000, 'abc'), performance.now()];
  near.end(sent);
  expect((await buffer(far)).equals(sent)).toBe(true);
  expect(performance.now() - began).toBeGreaterThanOrEqual(300);
});

test('a link stays open one way after a FIN', async () => {
  const { near, far } = await ends({ delay: 5 });
  near.end();
  await once(far.resume(), 'end');
  far.end('still open');
  expect(await text(near)).toBe('still open');
});

test('a link passes a reset on', async () => {
  const { near, far } = await ends({ delay: 5 });
  far.resetAndDestroy();
  expect((await once(near.resume(), 'error'))[0].code).toBe('ECONNRESET');
});

test('a link holds back a sender whose receiver does not read', async () => {
  const { near } = await ends({ rate: 1e9 });
  let sent = 0;
  const write = () => near.write(Buffer.alloc(65_536), (error) => error || (sent += 65_536) > 2e8 || write());
  write();
  expect(await settled(() => sent)).toBeLessThan(1e8);
});
