import type { Socket } from 'node:net';
import type { ExchangeHead } from '../host/request-context.ts';
import type { Fields } from '../model/fields.ts';
import type { Octets } from '../model/octets.ts';
import type { Reply } from '../model/reply.ts';
import { ReplySerializer } from '../wire/serializer.ts';
import { type Driven, NodeOutlet, reset } from './node-outlet.ts';

/** Sends one reply on a socket that node:http has given up, and then closes it or hands it over. */
export class SocketOutlet extends NodeOutlet {
  readonly #socket: Socket;
  readonly #head: ExchangeHead;
  readonly #serializer = new ReplySerializer({ write: (octets) => this.#write(octets) });
  #state: 'new' | 'sending' | 'ended' | 'switched' = 'new';

  constructor(socket: Socket, head: ExchangeHead, exchange: Driven) {
    super(exchange);
    this.#socket = socket;
    this.#head = head;
  }

  get complete(): boolean {
    return this.#state === 'switched' || (this.#state === 'ended' && this.backlog.size === 0);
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
    this.#socket.resume().destroySoon();
  }

  cut(): void {
    if (this.#serializer.untilClose) reset(this.#socket);
    else this.#socket.destroy();
  }

  switchProtocols(reply: Reply): Socket {
    this.#state = 'switched';
    this.#serializer.head(this.#head, reply, undefined, true);
    return this.#socket;
  }

  #write(octets: Octets): void {
    const socket = this.#socket;
    const size = octets.length;
    // The pieces of one turn leave together.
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
