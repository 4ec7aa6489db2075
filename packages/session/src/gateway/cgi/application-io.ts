import type { Readable, Writable } from 'node:stream';
import { isHttpError } from '@quayside/http-core';
import { Deadline } from '@quayside/http-core/timing';
import { gatewayError } from '../errors.ts';
import { IDLE_TIMEOUT } from '../timeouts.ts';
import type { MeasuredContent } from './content.ts';

export interface ApplicationFailure {
  readonly reason: string;
  /** Whether the application was killed, and did not choose its end. */
  readonly wasKilled: boolean;
}

/** A running program, or a connection to an SCGI server. */
export interface CgiApplication {
  readonly input: Writable;
  /** Destroying it with an error fails the reply with that error. */
  readonly output: Readable;
  /** True for a program, which is stopped when the exchange ends. So even a complete reply waits for it to exit. */
  readonly mustFinish: boolean;
  /** Runs when all the content has been written. */
  endInput(): void;
  /** Waits, once the output has ended, to learn of a failure. */
  failure(): Promise<ApplicationFailure | undefined>;
}

/** Writes to an application and reads from it at once, and gives up on one that is silent for too long. */
export class ApplicationIo {
  readonly #application: CgiApplication;
  readonly #chunks: AsyncIterator<Buffer, undefined>;
  readonly #idleTimeout: number;
  #idleDeadline: Deadline | undefined;
  #waitsForClient = false;

  constructor(application: CgiApplication, idleTimeout = IDLE_TIMEOUT) {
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
  async write(content: MeasuredContent | undefined): Promise<void> {
    const { input, output } = this.#application;
    try {
      this.#waitsForClient = true;
      for await (const chunk of content?.chunks ?? []) {
        this.#waitsForClient = false;
        this.#idleDeadline?.refresh();
        if (await new Promise((resolve) => input.write(chunk, resolve))) return;
        this.#waitsForClient = true;
      }
      this.#application.endInput();
    } catch (error) {
      output.destroy(error as Error);
    } finally {
      this.#waitsForClient = false;
      this.#idleDeadline?.refresh();
    }
  }

  /** The next piece of the output, or `undefined` at its end. */
  async read(): Promise<Buffer | undefined> {
    try {
      return (await this.#withIdleTimeout(this.#chunks.next())).value;
    } catch (error) {
      throw isHttpError(error) || error instanceof TypeError ? error : gatewayError('UPSTREAM_CLOSED', error);
    }
  }

  failure(): Promise<ApplicationFailure | undefined> {
    return this.#withIdleTimeout(this.#application.failure());
  }

  /** Time counts only while we wait for the application, and not while it waits for the client. */
  #withIdleTimeout<Value>(pending: Promise<Value>): Promise<Value> {
    return new Promise<Value>((resolve, reject) => {
      this.#idleDeadline = new Deadline(globalThis, this.#idleTimeout, () => {
        if (this.#waitsForClient) this.#idleDeadline?.refresh();
        else reject(gatewayError('UPSTREAM_TIMEOUT', `It was silent for ${this.#idleTimeout} ms`));
      });
      pending.then(resolve, reject);
    }).finally(() => {
      this.#idleDeadline?.cancel();
      this.#idleDeadline = undefined;
    });
  }
}
