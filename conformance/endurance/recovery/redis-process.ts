import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { ensure } from '../../src/engine/verdict.ts';
import { withClient } from '../harness/client.ts';
import { scratchFolder } from '../harness/site.ts';
import type { Run } from '../harness/trial.ts';
import { freePort } from './free-port.ts';

/** A Redis of the trial's own, which comes back on the same port. */
export class RedisProcess {
  readonly url: URL;
  readonly #folder: string;
  readonly #durable: boolean;
  #child: ChildProcess | undefined;

  private constructor(port: number, folder: string, durable: boolean) {
    this.url = new URL(`redis://127.0.0.1:${port}`);
    this.#folder = folder;
    this.#durable = durable;
  }

  /** A durable one logs each write before it answers. Another keeps only what `save()` has stored. */
  static async launch(run: Run, durable: boolean): Promise<RedisProcess> {
    const redis = new RedisProcess(await freePort(), scratchFolder(run), durable);
    run.defer(() => redis.kill());
    await redis.start();
    return redis;
  }

  start(): Promise<void> {
    const settings = {
      bind: this.url.hostname,
      port: this.url.port,
      dir: this.#folder,
      save: '',
      appendonly: this.#durable ? 'yes' : 'no',
    };
    const child = spawn(
      'redis-server',
      Object.entries(settings).flatMap(([name, value]) => [`--${name}`, value]),
    );
    this.#child = child;
    let output = '';
    return new Promise((resolve, reject) => {
      child.stdout.on('data', (text) => /Ready to accept/.test((output += text)) && resolve());
      child.on('error', ({ message }) =>
        reject(new Error(`this trial needs redis-server on PATH (${message})`)),
      );
      child.on('exit', () => reject(new Error(`redis-server did not start: ${output}`)));
    });
  }

  async kill(): Promise<void> {
    if (this.#child?.pid !== undefined && this.#child.kill('SIGKILL')) await once(this.#child, 'exit');
  }

  save(): Promise<void> {
    return withClient(this.url, async (client) => {
      client.send('SAVE\r\n');
      const answer = await client.line('an answer to SAVE');
      ensure(answer === '+OK\r\n', '+OK', answer);
    });
  }
}
