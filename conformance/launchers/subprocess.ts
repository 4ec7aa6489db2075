import { type ChildProcess, type Serializable, spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter } from 'node:path';

const KEPT_OUTPUT = 8000;
const STOP_TIMEOUT = 30_000;

export interface SubprocessOptions {
  /** Added to the environment of this process. */
  readonly env?: Readonly<Record<string, string>>;
  /** Opens Node's message channel, for `send` and `nextMessage`. */
  readonly ipc?: boolean;
  /** Also copies the program's stderr to that of this process. */
  readonly showErrors?: boolean;
}

/** Debian installs servers in /usr/sbin, which is not on an ordinary user's PATH. */
export function environment(added: SubprocessOptions['env'] = {}): NodeJS.ProcessEnv {
  return { ...process.env, PATH: `${process.env.PATH}${delimiter}/usr/sbin`, ...added };
}

/** A program that this process has started. */
export class Subprocess {
  /** Resolves to the signal, the exit code, or the reason why it could not start. It never rejects. */
  readonly ended: Promise<string>;
  readonly #child: ChildProcess;
  #ending: string | undefined;
  #output = '';

  constructor(command: string, args: readonly string[], { env, ipc, showErrors }: SubprocessOptions = {}) {
    const child = spawn(command, args, {
      env: environment(env),
      stdio: ['ignore', 'pipe', 'pipe', ipc ? 'ipc' : 'ignore'],
    });
    this.#child = child;
    for (const stream of [child.stdout, child.stderr]) {
      stream?.setEncoding('utf8').on('data', (text: string) => {
        this.#output = (this.#output + text).slice(-KEPT_OUTPUT);
        if (showErrors && stream === child.stderr) process.stderr.write(text);
      });
    }
    this.ended = once(child, 'exit')
      .then(
        ([code, signal]) => String(signal ?? code),
        (error: Error) => error.message,
      )
      .then((how) => (this.#ending = how));
  }

  get pid(): number | undefined {
    return this.#child.pid;
  }

  /** What `ended` has resolved to, or `undefined` while the program runs. */
  get ending(): string | undefined {
    return this.#ending;
  }

  /** The end of what it has written to stdout and stderr. */
  get output(): string {
    return this.#output;
  }

  send(message: Serializable): void {
    // Sending fails only when the program has ended, which `nextMessage` reports.
    this.#child.send(message, () => {});
  }

  /** Rejects if the program ends first, or sends nothing for `timeout` ms. */
  async nextMessage<Message>(timeout: number): Promise<Message> {
    const signal = AbortSignal.timeout(timeout);
    const [message] = await Promise.race([
      once(this.#child, 'message', { signal }).catch((error: unknown) => {
        throw signal.aborted ? new Error(`the process hung for ${timeout} ms`) : error;
      }),
      this.ended.then((how) => Promise.reject(new Error(`the process crashed (${how})`))),
    ]);
    return message as Message;
  }

  /** Sends a signal, or closes the message channel, and waits for the end. A program that stays is killed. */
  async stop(how: NodeJS.Signals | 'disconnect'): Promise<void> {
    if (how !== 'disconnect') this.#kill(how);
    else if (this.#child.connected) this.#child.disconnect();
    const timer = setTimeout(() => this.#kill('SIGKILL'), STOP_TIMEOUT);
    await this.ended;
    clearTimeout(timer);
  }

  #kill(signal: NodeJS.Signals): void {
    // A program that could not start has no id, and the signal would go to our own process group.
    if (this.pid !== undefined) this.#child.kill(signal);
  }
}
