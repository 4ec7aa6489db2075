import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { Subprocess } from '../../launchers/subprocess.ts';
import type { Addresses, Answers, Query, ServerSetup } from '../server/protocol.ts';
import { HANG_TIMEOUT, until } from './waiting.ts';

const CHILD = fileURLToPath(new URL('../server/child.js', import.meta.url));

/** The app under trial, in a process of its own with a heap of 256 MiB. */
export class ServerProcess {
  readonly #child: Subprocess;
  #addresses: Addresses | undefined;
  #asked: Promise<unknown> = Promise.resolve();

  constructor(setup: ServerSetup) {
    const args = ['--max-old-space-size=256', '--expose-gc', CHILD, JSON.stringify(setup)];
    const limit = setup.descriptors === undefined ? '' : `ulimit -n ${setup.descriptors} && `;
    this.#child = new Subprocess('sh', ['-c', `${limit}exec "$0" "$@"`, process.execPath, ...args], {
      ipc: true,
    });
  }

  async ready(): Promise<this> {
    this.#addresses = await this.#answer<Addresses>(4 * HANG_TIMEOUT);
    return this;
  }

  get url(): URL {
    return this.listener('main');
  }

  /** The last error that the process has printed, with the top of its stack. */
  get lastError(): string {
    const errors = this.#child.output.match(/^.*(?:Error|ERROR|Warning)\b.*(?:\n +at .*){0,3}/gm);
    return errors?.at(-1)?.slice(0, 600) ?? 'nothing';
  }

  listener(name: keyof Addresses): URL {
    const address = this.#addresses?.[name];
    if (address === undefined) throw new Error(`the server has no ${name} listener`);
    return new URL(address);
  }

  /** Rejects if the process has ended, or does not answer. */
  ask<Name extends Query>(query: Name): Promise<Answers[Name]> {
    const answer = this.#asked.then(() => {
      this.#child.send(query);
      return this.#answer<Answers[Name]>();
    });
    this.#asked = answer.catch(() => {});
    return answer;
  }

  /** Bytes in the heap and in buffers that are still in use. */
  async held(): Promise<number> {
    const { heap, external } = await this.ask('usage');
    return heap + external;
  }

  /** Resolves when the server has next to nothing left to do with what it has been sent. */
  quiet(): Promise<void> {
    const isQuiet = async (): Promise<boolean> => {
      const before = await this.ask('cpu');
      await sleep(250);
      return (await this.ask('cpu')) - before < 15;
    };
    return until('the server falls quiet', isQuiet, 16 * HANG_TIMEOUT);
  }

  /** Workers follow by themselves, when their channel to this process closes. */
  stop(): Promise<void> {
    return this.#child.stop('SIGKILL');
  }

  async #answer<Value>(timeout = HANG_TIMEOUT): Promise<Value> {
    try {
      return await this.#child.nextMessage<Value>(timeout);
    } catch (cause) {
      const { ending } = this.#child;
      const what = ending === undefined ? `hung for ${timeout} ms` : `crashed (${ending}): ${this.lastError}`;
      throw new Error(`the server ${what}`, { cause });
    }
  }
}
