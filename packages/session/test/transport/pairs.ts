import { once } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import { slicePieces } from '../../src/transport/pieces.ts';
import { gate } from '../support/wire-client.ts';

/** Writes as a connection does: whatever is not taken is offered again when there is room. */
export async function writeAll(transport, pieces) {
  for (let rest = pieces; rest.length > 0 || transport.buffered > 0;) {
    if (rest.length > 0) rest = slicePieces(rest, transport.tryWrite(rest));
    await new Promise((resolve) => transport.whenWritable(resolve));
  }
}

export const eventually = (check) => vi.waitFor(check, { timeout: 10_000, interval: 5 });

/** A transport of this kind, the socket at its other end, and what the transport's reader hears. */
export async function openPair(kind) {
  const [accepted, ended, closed] = [gate(), gate(), gate()];
  const heard = { chunks: [], size: 0, events: [] };
  const peer = await kind.dial((transport) => {
    transport.reader = {
      received(bytes) {
        heard.chunks.push(transport.reusesReadBuffer ? Buffer.from(bytes) : bytes);
        heard.size += bytes.length;
      },
      ended: () => ended.open(heard.events.push('ended')),
      closed: () => closed.open(heard.events.push('closed')),
    };
    accepted.open(transport);
  });
  peer.on('error', () => {});
  const transport = await accepted;
  if (peer.connecting) await once(peer, 'connect');
  onTestFinished(() => (peer.destroy(), transport.destroy()));
  return { transport, peer, heard, ended, closed };
}
