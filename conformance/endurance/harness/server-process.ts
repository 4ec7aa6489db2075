import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import type { Addresses, Answers, Question, Setup } from '../server/protocol.ts';
import { PATIENCE, until } from './waiting.ts';

const CHILD = fileURLToPath(new URL('../server/child.js', import.meta.url));
const KEPT_OUTPUT = 8000;

/** The app under trial, in a process of its own with a heap of 256 MiB. */
export class ServerProcess {
  readonly #child: ChildProcess;
  readonly #ended: Promise<string>;
  #addresses: Addresses | undefined;
  #output = '';
  #asked: Promise<unknown> = Promise.resolve();

  constructor(setup: Setup) {
    const args = ['--max-old-space-size=256', '--expose-gc', CHILD, JSON.stringify(setup)];
    const limit = setup.descriptors === undefined ? '' : `ulimit -n ${setup.descriptors} && `;
    this.#child = spawn('sh', ['-c', `${limit}exec "$0" "$@"`, process.execPath, ...args], {
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    });
    this.#child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      this.#output = (this.#output + text).slice(-KEPT_OUTPUT);
    });
    this.#ended = once(this.#child, 'exit').then(([code, signal]) => String(signal ?? code));
  }

  async ready(): Promise<this> {
    this.#addresses = await this.#answer<Addresses>(4 * PATIENCE);
    return this;
  }

  get url(): URL {
    return this.listener('main');
  }

  /** The last error that the process has printed, with the top of its stack. */
  get lastError(): string {
    const errors = this.#output.match(/^.*(?:Error|ERROR|Warning)\b.*(?:\n +at .*){0,3}/gm);
    return errors?.at(-1)?.slice(0, 600) ?? 'nothing';
  }

  listener(name: keyof Addresses): URL {
    const address = this.#addresses?.[name];
    if (address === undefined) throw new Error(`the server has no ${name} listener`);
    return new URL(address);
  }

  /** Rejects if the process has ended, or does not answer. */
  ask<Name extends Question>(question: Name): Promise<Answers[Name]> {
    const answer = this.#asked.then(() => {
      // Sending fails only when the process has ended, which the answer reports.
      this.#child.send(question, () => {});
      return this.#answer<Answers[Name]>();
    });
    this.#asked = answer.catch(() => {});
    return answer;
  }

  /** Bytes in the heap and in buffers that are still in use. */
  async held(): Promise<number> {
    const { heap, external } = await this.ask('vitals');
    return heap + external;
  }

  /** Resolves when the server has next to nothing left to do with what it has been sent. */
  quiet(): Promise<void> {
    const isQuiet = async (): Promise<boolean> => {
      const before = await this.ask('cpu');
      await sleep(250);
      return (await this.ask('cpu')) - before < 15;
    };
    return until('the server falls quiet', isQuiet, 16 * PATIENCE);
  }

  /** Workers follow by themselves, when their channel to this process closes. */
  async stop(): Promise<void> {
    this.#child.kill('SIGKILL');
    await this.#ended;
  }

  #answer<Value>(patience = PATIENCE): Promise<Value> {
    return new Promise<Value>((resolve, reject) => {
      const timer = setTimeout(
        () => reject(new Error(`the server hung for ${patience} ms`)),
        patience,
      ).unref();
      this.#child.once('message', (value) => {
        clearTimeout(timer);
        resolve(value as Value);
      });
      void this.#ended.then((how) => reject(new Error(`the server crashed (${how}): ${this.lastError}`)));
    });
  }
}
