import { setTimeout as sleep } from 'node:timers/promises';
import { constants, gunzipSync } from 'node:zlib';
import type { Probe } from '../../engine/probe.ts';
import { ensure, fail, skip } from '../../engine/verdict.ts';
import type { BodyPieces } from '../../wire/body.ts';
import type { Connection } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { Silence } from '../../wire/violation.ts';
import { quote } from '../../wire/visible.ts';
import { eventsOf, type StreamEvent } from './events.ts';

export interface SubscribeOptions {
  lastEventId?: string;
  gzip?: boolean;
}

/** No check is about more than this, and the reader goes over all of it for each piece. */
const MAX_STREAM_SIZE = 1024 * 1024;

export const EVENT_STREAM = /^text\/event-stream[ \t]*(?:;|$)/i;

/** A page that answers 200 to anything earns nothing as a stream. */
export function requireEventStream({ fields }: Head): void {
  if (!EVENT_STREAM.test(fields.get('content-type') ?? '')) skip('the reply is not an event stream');
}

/** A request for an event stream, as a browser makes it, and what has come back. */
export class Subscription {
  readonly connection: Connection;
  readonly #received: Buffer[] = [];
  #reply: Promise<{ head: Head; pieces: BodyPieces }> | undefined;
  #gzipped = false;

  constructor(connection: Connection) {
    this.connection = connection;
  }

  static async open(
    probe: Probe,
    url: URL,
    { lastEventId, gzip }: SubscribeOptions = {},
  ): Promise<Subscription> {
    const fields = ['Accept: text/event-stream', `Accept-Encoding: ${gzip ? 'gzip' : 'identity'}`];
    if (lastEventId) fields.push(`Last-Event-ID: ${Buffer.from(lastEventId).toString('latin1')}`);
    return new Subscription(await probe.send({ url, fields }));
  }

  async head(): Promise<Head> {
    return (await this.#begin()).head;
  }

  /** The stream so far, without its coding. */
  get bytes(): Buffer {
    const bytes = Buffer.concat(this.#received);
    if (!this.#gzipped) return bytes;
    try {
      return gunzipSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH, maxOutputLength: MAX_STREAM_SIZE });
    } catch (error) {
      return fail('valid gzip', String(error));
    }
  }

  /** Reads until an event has this data, and gives all the events up to that one. */
  async through(data: string): Promise<StreamEvent[]> {
    const expected = `an event with the data ${JSON.stringify(data)}`;
    for (;;) {
      const events = eventsOf(this.bytes);
      const index = events.findIndex((event) => event.data === data);
      if (index >= 0) return events.slice(0, index + 1);
      const more = await this.#read().catch((error: unknown) => {
        if (!(error instanceof Silence)) throw error;
        const latest = this.bytes.subarray(-80);
        fail(expected, latest.length > 0 ? `a stream that stops after ${quote(latest)}` : error.found);
      });
      ensure(more, expected, 'the end of the stream, or 1 MiB without it');
    }
  }

  /** Reads for `time` ms from the first byte of the body, and then hangs up. */
  async sample(time: number): Promise<Buffer> {
    await this.head();
    if ((await this.connection.next()) === 'data') {
      const reading = async () => {
        while (await this.#read());
      };
      // A stream that falls silent or breaks is still a sample.
      await Promise.race([reading().catch(() => {}), sleep(time, undefined, { ref: false })]);
    }
    this.connection.destroy();
    return this.bytes;
  }

  #begin(): Promise<{ head: Head; pieces: BodyPieces }> {
    return (this.#reply ??= (async () => {
      let head = await this.connection.head();
      while (head.status < 200) head = await this.connection.head();
      this.#gzipped = head.fields.list('content-encoding').includes('gzip');
      return { head, pieces: this.connection.body(head) };
    })());
  }

  async #read(): Promise<boolean> {
    const piece = await (await this.#begin()).pieces.next();
    if (piece.done) return false;
    this.#received.push(piece.value);
    return this.#received.reduce((size, { length }) => size + length, 0) <= MAX_STREAM_SIZE;
  }
}
