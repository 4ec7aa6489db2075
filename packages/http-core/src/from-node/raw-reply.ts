import type { Duplex } from 'node:stream';
import { ByteCollector } from '../model/byte-collector.ts';
import { type Reply, reply, upgrade } from '../model/reply.ts';
import { type ResponseHead, ResponseParser } from '../wire/response-parser.ts';

/** Makes a reply of the bytes with which an `upgrade` listener accepts or refuses. */
export class RawReplyReader {
  readonly #parser: ResponseParser;
  #head: ResponseHead | undefined;
  #over = false;

  constructor(maxSize: number, onReply: (answer: Reply) => void, onUpgraded: (socket: Duplex) => void) {
    const content = new ByteCollector();
    this.#parser = new ResponseParser({
      head: (head) => void (this.#head = head),
      data(chunk) {
        if (content.length + chunk.length > maxSize)
          throw new RangeError('The reply is larger than maxBodySize');
        content.append(chunk);
      },
      end: () => {
        const { status, fields: headers } = this.#head as ResponseHead;
        if (status < 200 && status !== 101) return;
        this.#over = true;
        if (status === 101) onReply(upgrade(headers.get('upgrade') ?? '', onUpgraded, { headers }));
        else onReply(reply(content.bytes(), { status, headers }));
      },
    });
  }

  /** After the head of a 101, this gives the bytes that follow it. It throws for what is not HTTP. */
  write(bytes: Buffer): Buffer | undefined {
    let at = 0;
    try {
      while (at < bytes.length && !this.#over) at = this.#parser.write(bytes, at);
    } catch (error) {
      this.#over = true;
      throw error;
    }
    return this.#over && this.#head?.status === 101 ? bytes.subarray(at) : undefined;
  }

  /** The socket was closed, which ends a reply that has no length. */
  end(): void {
    if (this.#over) return;
    this.#parser.finish();
    if (!this.#over) throw new Error('The socket was closed before a final reply');
  }

  discard(): void {
    this.#parser.destroy();
  }
}
