import type { Duplex } from 'node:stream';
import { type Connection, type Fields, type Reply, isStreamBody, isWholeBody } from '@quayside/http-core';
import {
  Exchange,
  IncomingBody,
  type Outlet,
  type UpgradedSocket,
  createFields,
} from '@quayside/http-core/host';
import type { Stopwatch } from '@quayside/http-core/timing';
import type { Octets, RequestHead } from '@quayside/http-core/wire';
import type { Settings } from '../connection/settings.ts';
import type { Serializer } from './codec.ts';
import type { WriteBuffer } from './write-buffer.ts';

const EVENT_STREAM = /^\s*text\/event-stream\s*(?:;|$)/i;

/** What a request needs of its `Http1Connection`. */
export interface ParentConnection {
  readonly connection: Connection;
  readonly output: WriteBuffer;
  readonly serializer: Serializer;
  readonly settings: Settings;
  /** Whether the connection would go on after the reply that is now being written. */
  readonly staysOpen: boolean;
  advance(): void;
  cut(): void;
  upgradeToStream(): Duplex;
  upgradeToSocket(onClose: () => void): UpgradedSocket;
}

/** Stands in for a head that could not be read, so that its error reply has a place in the pipeline. */
export function placeholderHead(method: string | undefined): RequestHead {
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

/** One request in a connection's pipeline. It is also the `Outlet` through which its exchange writes the reply. */
export class PipelinedRequest implements Outlet {
  /** `parsed` -> `running` -> `ready` -> `sending` -> `sent`. A reply that is replaced is `ready` again. */
  stage: 'parsed' | 'running' | 'ready' | 'sending' | 'sent' = 'parsed';
  /** Whether the client still holds its body back, waiting for a 100. */
  awaitingContinue: boolean;
  /** Times the handler, once a tick has found it running under a `handlerTimeout`. */
  stopwatch: Stopwatch<true> | undefined;
  readonly head: RequestHead;
  readonly body: IncomingBody | undefined;
  readonly exchange: Exchange;
  readonly #parent: ParentConnection;
  #headWritten = false;

  constructor(head: RequestHead, parent: ParentConnection) {
    const { framing } = head;
    const { settings } = parent;
    this.head = head;
    this.awaitingContinue = head.expectsContinue;
    this.#parent = parent;
    if (framing !== 0) {
      const length = framing === 'chunked' ? undefined : framing;
      this.body = new IncomingBody(length, () => parent.advance(), settings.highWaterMark);
    }
    this.exchange = new Exchange(head, this.body, parent.connection, this, settings.host);
  }

  /** Whether it may run beside others: only safe methods may (RFC 9112 §9.3.2). */
  get concurrent(): boolean {
    const { method, upgrade } = this.head;
    return (method === 'GET' || method === 'HEAD' || method === 'OPTIONS') && upgrade === undefined;
  }

  /** Whether the handler has asked for a body that only a 100 will bring. */
  get shouldSendContinue(): boolean {
    return this.awaitingContinue && !this.#headWritten && this.body?.reading === true;
  }

  /** What is awaited of a body that has not ended. Nothing is, while it is the server that holds it up. */
  get awaitedBody(): 'body' | 'unread body' | undefined {
    const reading = this.body?.reading === true;
    if (this.stage === 'sent') return reading ? 'body' : 'unread body';
    const heldBack = this.awaitingContinue && (!reading || this.shouldSendContinue);
    return heldBack || this.body?.full ? undefined : 'body';
  }

  /** Whether its reply is a sink or an event stream, which lasts until the client leaves. */
  get openEnded(): boolean {
    const { reply } = this.exchange;
    if (this.stage !== 'sending' || !this.#headWritten || reply === undefined) return false;
    const { body, headers } = reply;
    if (!isStreamBody(body)) return !isWholeBody(body) && body.kind === 'sink';
    return (
      this.#parent.settings.halfCloseTimeout !== Infinity &&
      EVENT_STREAM.test(headers.get('content-type') ?? '')
    );
  }

  get waiting(): number {
    return this.#parent.output.waiting;
  }

  get sendFile(): Outlet['sendFile'] {
    const { output, serializer } = this.#parent;
    if (!output.sendsFiles) return undefined;
    return (descriptor, offset, size) => {
      const count = output.sendFile(descriptor, offset, size);
      serializer.sentDirectly(count);
      return count;
    };
  }

  ready(): void {
    this.stage = 'ready';
    this.#parent.advance();
  }

  writeHead(reply: Reply, length: number | undefined, streaming: boolean): void {
    const parent = this.#parent;
    const keepAlive = this.head.keepAlive && parent.staysOpen && this.#bodyWillEnd(reply, streaming);
    this.#headWritten = true;
    parent.serializer.head(this.head, reply, length, keepAlive);
  }

  writeChunk(chunk: Octets): void {
    this.#parent.serializer.chunk(chunk);
  }

  writeEnd(trailers: Fields | undefined): void {
    this.#parent.serializer.end(trailers);
    this.stage = 'sent';
    this.#parent.advance();
  }

  cut(): void {
    this.#parent.cut();
  }

  whenFlushed(callback: () => void): void {
    this.#parent.output.whenFlushed((delivered) => {
      if (!delivered) this.exchange.abort();
      callback();
    });
  }

  switchProtocols(reply: Reply): Duplex {
    this.#parent.serializer.head(this.head, reply, undefined, true);
    return this.#parent.upgradeToStream();
  }

  switchToSocket(reply: Reply, onClose: () => void): UpgradedSocket {
    this.#parent.serializer.head(this.head, reply, undefined, true);
    return this.#parent.upgradeToSocket(onClose);
  }

  /** Whether the rest of the request can be expected soon enough to look for another one behind it. */
  #bodyWillEnd(reply: Reply, streaming: boolean): boolean {
    const { body } = this;
    if (body === undefined || body.ended) return true;
    // A client that was sent no 100 may or may not send its body (RFC 9110 §10.1.1).
    if (this.awaitingContinue || reply.status === 413) return false;
    return (
      body.reading || streaming || (body.length ?? 0) - body.received <= this.#parent.settings.maxDrainSize
    );
  }
}
