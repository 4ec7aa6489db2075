import type { Readable, Writable } from 'node:stream';
import { isHttpError } from '@quayside/http-core';
import { gatewayError } from '../errors.ts';
import { IDLE_TIMEOUT, startTimer } from '../timeouts.ts';
import type { Content } from './content.ts';

export interface Failure {
  readonly reason: string;
  /** Whether the application was killed, and did not choose its end. */
  readonly isAbrupt: boolean;
}

/** A running program, or a connection to an SCGI server. */
export interface Application {
  readonly input: Writable;
  /** Destroying it with an error fails the reply with that error. */
  readonly output: Readable;
  /** Whether the end of the exchange would cut its work short, so that even a complete reply waits for it. */
  readonly mustFinish: boolean;
  /** Runs when all the content has been written. */
  endInput(): void;
  /** Waits, once the output has ended, to learn of a failure. */
  failure(): Promise<Failure | undefined>;
}

/** Writes to an application and reads from it at once, and gives up on one that is silent for too long. */
export class Conversation {
  readonly #application: Application;
  readonly #chunks: AsyncIterator<Buffer, undefined>;
  readonly #idleTimeout: number;
  #timer: NodeJS.Timeout | undefined;
  #waitsForClient = false;

  constructor(application: Application, idleTimeout = IDLE_TIMEOUT) {
    this.#application = application;
    this.#idleTimeout = idleTimeout;
    // An application need not read its input (RFC 3875 §4.2), and an error of the output comes out of `read`.
    application.input.on('error', () => {});
    this.#chunks = application.output.on('error', () => {})[Symbol.asyncIterator]();
  }

  get mustFinish(): boolean {
    return this.#application.mustFinish;
  }

  /** Never rejects. When the upload fails, so does the reply, and the input is not ended as if it were whole. */
  async write(content: Content | undefined): Promise<void> {
    const { input, output } = this.#application;
    try {
      this.#waitsForClient = true;
      for await (const chunk of content?.chunks ?? []) {
        this.#waitsForClient = false;
        this.#timer?.refresh();
        if (await new Promise((resolve) => input.write(chunk, resolve))) return;
        this.#waitsForClient = true;
      }
      this.#application.endInput();
    } catch (error) {
      output.destroy(error as Error);
    } finally {
      this.#waitsForClient = false;
      this.#timer?.refresh();
    }
  }

  /** The next piece of the output, or `undefined` at its end. */
  async read(): Promise<Buffer | undefined> {
    try {
      return (await this.#patiently(this.#chunks.next())).value;
    } catch (error) {
      throw isHttpError(error) || error instanceof TypeError ? error : gatewayError('UPSTREAM_CLOSED', error);
    }
  }

  failure(): Promise<Failure | undefined> {
    return this.#patiently(this.#application.failure());
  }

  /** Time counts only while we wait for the application, and not while it waits for the client. */
  #patiently<Value>(pending: Promise<Value>): Promise<Value> {
    return new Promise<Value>((resolve, reject) => {
      this.#timer = startTimer(this.#idleTimeout, () => {
        if (this.#waitsForClient) this.#timer?.refresh();
        else reject(gatewayError('UPSTREAM_TIMEOUT', `It was silent for ${this.#idleTimeout} ms`));
      });
      pending.then(resolve, reject);
    }).finally(() => {
      clearTimeout(this.#timer);
      this.#timer = undefined;
    });
  }
}
