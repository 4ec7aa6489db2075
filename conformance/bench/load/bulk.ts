import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Measure } from '../harness/scenario.ts';
import { HANG_TIMEOUT } from './call.ts';

export interface Transfer {
  readonly path: string;
  readonly headers?: Record<string, string>;
  /** The content, which makes it a POST. */
  readonly upload?: () => Iterable<string | Uint8Array>;
  /** Reads the reply, and throws unless it is right. */
  readonly check: (reply: IncomingMessage) => Promise<void>;
}

/** The most memory that the server held, from its start to the end of one large transfer. */
export function bulk({ path, headers, upload, check }: Transfer): Measure {
  return async (server) => {
    const method = upload ? 'POST' : 'GET';
    const outgoing = request(new URL(path, server.url), {
      method,
      headers,
      agent: false,
      timeout: HANG_TIMEOUT,
    });
    outgoing.on('timeout', () => outgoing.destroy(new Error('the transfer stalled')));

    async function receive(): Promise<void> {
      const [reply] = (await once(outgoing, 'response')) as [IncomingMessage];
      if (reply.statusCode !== 200) throw new Error(`wrong reply to ${path}: ${reply.statusCode}`);
      await check(reply);
    }

    await Promise.all([receive(), pipeline(upload?.() ?? [], outgoing)]).finally(() => outgoing.destroy());
    return { peak: (await server.memory()).peak / 2 ** 20 };
  };
}

/** Checks that a reply is `size` bytes, each of them `fill`. */
export function filledWith(fill: number, size: number): Transfer['check'] {
  return async (reply) => {
    let model = Buffer.alloc(0);
    let received = 0;
    for await (const chunk of reply as AsyncIterable<Buffer>) {
      if (chunk.length > model.length) model = Buffer.alloc(chunk.length, fill);
      if (chunk.compare(model, 0, chunk.length) !== 0) throw new Error(`wrong bytes after ${received}`);
      received += chunk.length;
    }
    if (received !== size) throw new Error(`it sent ${received} bytes of ${size}`);
  };
}
