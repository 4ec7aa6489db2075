import type { Fields } from '../model/fields.ts';
import { type Octets, checkLength } from '../model/octets.ts';
import { ReplyFields } from '../model/reply-fields.ts';
import { type Reply, checked } from '../model/reply.ts';
import { allowsContent } from '../model/status.ts';
import { headStart } from './head-start.ts';

export interface OctetWriter {
  write(octets: Octets): void;
}

/**
 * Writes replies as HTTP/1.1, one after another: `head`, any number of `chunk`, then `end`. It alone
 * decides framing; a reply's own Transfer-Encoding and Connection fields are never copied.
 *
 * @example
 * serializer.head({ method: 'GET', version: '1.1' }, text('hi'), 2, true);
 * serializer.chunk('hi');
 * serializer.end();
 * if (!serializer.keepAlive) socket.end();
 */
export class ReplySerializer {
  readonly #out: OctetWriter;
  #framing: 'none' | 'length' | 'chunked' | 'close' = 'none';
  #length: number | undefined;
  #size = 0;
  #keepAlive = true;

  constructor(out: OctetWriter) {
    this.#out = out;
  }

  /** Whether the connection can carry another reply after the current one. */
  get keepAlive(): boolean {
    return this.#keepAlive;
  }

  /** Whether only the end of the connection marks the end of the current reply. */
  get untilClose(): boolean {
    return this.#framing === 'close';
  }

  /** Writes `100 Continue`, which tells the client to send its body. */
  continue(): void {
    this.#out.write('HTTP/1.1 100 Continue\r\n\r\n');
  }

  /** `length` is the size of the content where that is known; `keepAlive` is whether the caller would go on. */
  head(
    request: { readonly method: string; readonly version: string },
    reply: Reply,
    length: number | undefined,
    keepAlive: boolean,
  ): void {
    const { status, headers, trailers } = checked(reply);
    const { method, version } = request;
    let text = headStart(status, headers);

    this.#length = undefined;
    this.#size = 0;
    if (method === 'CONNECT' && status >= 200 && status < 300) {
      this.#framing = 'close'; // RFC 9110 §9.3.6
    } else if (method === 'HEAD' || !allowsContent(status)) {
      this.#framing = 'none';
      // RFC 9110 §8.6. A 205 has no content either, but a parser would not know that from its status.
      if (status === 205) text += 'Content-Length: 0\r\n';
      else if (length !== undefined && status >= 200 && status !== 204)
        text += `Content-Length: ${length}\r\n`;
    } else {
      this.#length = length;
      const canChunk = version !== '1.0';
      if (length !== undefined && (trailers === undefined || !canChunk)) {
        this.#framing = 'length';
        text += `Content-Length: ${length}\r\n`;
      } else if (canChunk) {
        this.#framing = 'chunked';
        text += 'Transfer-Encoding: chunked\r\n';
      } else {
        this.#framing = 'close';
      }
    }

    this.#keepAlive = keepAlive && !headers.closes && this.#framing !== 'close';
    this.#out.write(text + this.#lastLines(status, version, headers));
  }

  /** Throws, and writes nothing, when the chunk would take the body past its length. */
  chunk(octets: Octets): void {
    if (this.#framing === 'none' || octets.length === 0) return;
    this.#size += octets.length;
    this.#checkLength(false);
    if (this.#framing !== 'chunked') {
      this.#out.write(octets);
      return;
    }
    this.#out.write(`${octets.length.toString(16)}\r\n`);
    this.#out.write(octets);
    this.#out.write('\r\n');
  }

  /** Counts bytes that the caller has sent by itself, in a body that is not chunked. */
  sentDirectly(size: number): void {
    this.#size += size;
  }

  /** Throws when the body is short of its length. Trailers are dropped where the framing has no room for them. */
  end(trailers?: Fields): void {
    this.#checkLength(true);
    if (this.#framing !== 'chunked') return;
    this.#out.write(`0\r\n${trailers === undefined ? '' : new ReplyFields(trailers.raw).text}\r\n`);
  }

  #lastLines(status: number, version: string, headers: ReplyFields): string {
    if (status === 101) return 'Connection: Upgrade\r\n\r\n';
    const option = !this.#keepAlive ? 'close' : version === '1.0' ? 'keep-alive' : undefined;
    // RFC 9110 §7.8: whoever sends Upgrade must list it in Connection.
    if (headers.hasUpgrade) return `Connection: Upgrade${option === undefined ? '' : `, ${option}`}\r\n\r\n`;
    return option === undefined ? '\r\n' : `Connection: ${option}\r\n\r\n`;
  }

  #checkLength(ended: boolean): void {
    try {
      checkLength(this.#length, this.#size, ended);
    } catch (error) {
      this.#keepAlive = false;
      throw error;
    }
  }
}
