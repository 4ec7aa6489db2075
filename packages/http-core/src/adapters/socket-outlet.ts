import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { ExchangeHead } from '../host/request-context.ts';
import { ByteCollector } from '../model/byte-collector.ts';
import type { Fields } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { ReplySerializer } from '../wire/serializer.ts';
import { type ExchangeControl, NodeOutlet, reset } from './node-outlet.ts';

const MAX_READ_AHEAD = 64 * 1024;

/** Sends one reply on a socket that node:http has given up, and then closes it or hands it over. */
export class SocketOutlet extends NodeOutlet {
  readonly #request: IncomingMessage;
  readonly #socket: Socket;
  readonly #head: ExchangeHead;
  readonly #serializer = new ReplySerializer({ write: (octets) => this.#write(octets) });
  #putBack: (() => void) | undefined;
  #state: 'new' | 'sending' | 'ended' | 'switched' = 'new';

  constructor(request: IncomingMessage, head: ExchangeHead, exchange: ExchangeControl) {
    super(exchange);
    this.#request = request;
    this.#socket = request.socket;
    this.#head = head;
  }

  get complete(): boolean {
    return this.#state === 'switched' || (this.#state === 'ended' && this.backlog.size === 0);
  }

  /** A stream reports a FIN only once all before it has been read. So this reads ahead, for `switchProtocols` to put back. */
  watchForFin(): void {
    if (this.#state === 'ended' || this.#state === 'switched') return;
    const socket = this.#socket;
    const early = new ByteCollector();
    const keep = (chunk: Buffer): void => {
      early.append(chunk);
      if (early.length >= MAX_READ_AHEAD) socket.pause();
    };
    socket.on('data', keep);
    this.#putBack = () => {
      // As on a new stream, nothing flows until the next owner listens.
      Object.assign(socket.off('data', keep), { readableFlowing: null });
      if (early.length > 0) socket.unshift(early.bytes());
    };
  }

  writeContinue(): void {
    if (this.#state === 'new') this.#serializer.continue();
  }

  writeHead(reply: Reply, length: number | undefined): void {
    this.#state = 'sending';
    this.#serializer.head(this.#head, reply, length, false);
  }

  writeChunk(chunk: Octets): void {
    this.#serializer.chunk(chunk);
  }

  writeEnd(trailers: Fields | undefined): void {
    this.#serializer.end(trailers);
    this.#state = 'ended';
    this.#putBack?.();
    // A client that is still sending may not read the reply until it has finished.
    this.#request.resume();
    this.#socket.resume().destroySoon();
  }

  cut(): void {
    if (this.#serializer.untilClose) reset(this.#socket);
    else this.#socket.destroy();
  }

  switchProtocols(reply: Reply): Socket {
    this.#state = 'switched';
    this.#putBack?.();
    this.#serializer.head(this.#head, reply, undefined, true);
    return this.#socket;
  }

  #write(octets: Octets): void {
    const socket = this.#socket;
    const size = octets.length;
    // Writes that are made in one tick go out in one system call.
    if (socket.writableCorked === 0 && this.#state === 'sending') {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    this.backlog.add(size);
    socket.write(octets, 'latin1', (error) => {
      if (!error && !socket.destroyed) this.backlog.settle(size);
    });
  }
}
