import type { Duplex } from 'node:stream';
import { type Connection, type Fields, type Reply, isStreamBody, isWholeBody } from '@quayside/http-core';
import { Exchange, IncomingBody, type Outlet, createFields } from '@quayside/http-core/host';
import type { Octets, RequestHead } from '@quayside/http-core/wire';
import type { Settings } from '../server/settings.ts';
import type { Output } from '../socket/output.ts';
import type { Serializer } from './codec.ts';

/** What a turn needs of its connection. */
export interface Line {
  readonly connection: Connection;
  readonly output: Output;
  readonly serializer: Serializer;
  readonly settings: Settings;
  /** Whether the connection would go on after the reply that is now being written. */
  readonly continues: boolean;
  advance(): void;
  cut(): void;
  handOver(): Duplex;
}

/** Stands in for a head that could not be read, so that its refusal can take a turn. */
export function unreadable(method: string | undefined): RequestHead {
  return {
    method: method === 'HEAD' ? method : 'GET',
    target: '/',
    version: '1.1',
    fields: createFields([]),
    host: undefined,
    framing: 0,
    keepAlive: false,
    expectsContinue: false,
    upgrade: undefined,
  };
}

/** One request's place in the order of a connection, and the outlet for its reply. */
export class Turn implements Outlet {
  /** `parsed` -> `running` -> `ready` -> `sending` -> `sent`. A reply that is replaced is `ready` again. */
  stage: 'parsed' | 'running' | 'ready' | 'sending' | 'sent' = 'parsed';
  /** Whether the client still holds its body back, waiting for a 100. */
  uninvited: boolean;
  readonly head: RequestHead;
  readonly body: IncomingBody | undefined;
  readonly exchange: Exchange;
  readonly #line: Line;
  #headWritten = false;

  constructor(head: RequestHead, line: Line) {
    const { framing } = head;
    const { settings } = line;
    this.head = head;
    this.uninvited = head.expectsContinue;
    this.#line = line;
    if (framing !== 0) {
      const length = framing === 'chunked' ? undefined : framing;
      this.body = new IncomingBody(length, () => line.advance(), settings.highWaterMark);
    }
    this.exchange = new Exchange(head, this.body, line.connection, this, settings.host);
  }

  /** Whether it may run beside others: only safe methods may (RFC 9112 §9.3.2). */
  get concurrent(): boolean {
    const { method, upgrade } = this.head;
    return (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') && upgrade === undefined;
  }

  /** Whether the handler has asked for a body that only a 100 will bring. */
  get owesInvitation(): boolean {
    return this.uninvited && !this.#headWritten && this.body?.reading === true;
  }

  /** Whether its reply is a sink, which lasts until the client leaves. */
  get pushing(): boolean {
    const body = this.exchange.reply?.body ?? null;
    return this.stage === 'sending' && !isWholeBody(body) && !isStreamBody(body) && body.kind === 'sink';
  }

  get waiting(): number {
    return this.#line.output.waiting;
  }

  ready(): void {
    this.stage = 'ready';
    this.#line.advance();
  }

  writeHead(reply: Reply, length: number | undefined, streaming: boolean): void {
    const line = this.#line;
    const keepAlive = this.head.keepAlive && line.continues && this.#bodyWillEnd(reply, streaming);
    this.#headWritten = true;
    line.serializer.head(this.head, reply, length, keepAlive);
  }

  writeChunk(chunk: Octets): void {
    this.#line.serializer.chunk(chunk);
  }

  writeEnd(trailers: Fields | undefined): void {
    this.#line.serializer.end(trailers);
    this.stage = 'sent';
    this.#line.advance();
  }

  cut(): void {
    this.#line.cut();
  }

  whenFlushed(callback: () => void): void {
    this.#line.output.whenFlushed((delivered) => {
      if (!delivered) this.exchange.abort();
      callback();
    });
  }

  switchProtocols(reply: Reply): Duplex {
    this.#line.serializer.head(this.head, reply, undefined, true);
    return this.#line.handOver();
  }

  /** Whether the rest of the request can be expected soon enough to look for another one behind it. */
  #bodyWillEnd(reply: Reply, streaming: boolean): boolean {
    const { body } = this;
    if (body === undefined || body.ended) return true;
    // A client that was not invited may or may not send its body (RFC 9110 §10.1.1).
    if (this.uninvited || reply.status === 413) return false;
    return (
      body.reading || streaming || (body.length ?? 0) - body.received <= this.#line.settings.maxDrainSize
    );
  }
}
