import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import type { Readable, Writable } from 'node:stream';
import type { Logger } from '@quayside/http-core';
import { logSafely } from '@quayside/http-core/host';
import { Deadline } from '@quayside/http-core/timing';
import { gatewayError } from '../errors.ts';
import type { CgiApplication, ApplicationFailure } from './application-io.ts';

export interface CgiCommand {
  readonly file: string;
  readonly args: readonly string[];
  readonly cwd: string;
  readonly runTimeout: number;
}

/** From SIGTERM to SIGKILL, and from a program's exit to the killing of what it left running. */
const KILL_DELAY = 1000;
const MAX_LOGGED_SIZE = 64 * 1024;
const HAS_GROUPS = process.platform !== 'win32';

const running = new Set<CgiProgram>();
const killAll = (): void => running.forEach((program) => program.kill());

/** One run of a CGI program. It leads a process group, so that whatever it starts ends with it. */
export class CgiProgram implements CgiApplication {
  readonly input: Writable;
  readonly output: Readable;
  readonly mustFinish = true;
  /** Resolves when the program itself has ended. */
  readonly exited: Promise<ApplicationFailure | undefined>;
  readonly #child: ChildProcessWithoutNullStreams;
  readonly #deadline: Deadline;
  #killTimer: NodeJS.Timeout | undefined;

  static async start(command: CgiCommand, env: NodeJS.ProcessEnv, logger: Logger): Promise<CgiProgram> {
    try {
      const child = spawn(command.file, command.args, {
        cwd: command.cwd,
        env,
        detached: HAS_GROUPS,
        windowsHide: true,
      });
      // A child that could not start has no id, and its error follows.
      if (child.pid === undefined) await once(child, 'spawn');
      return new CgiProgram(child, command, logger);
    } catch (error) {
      throw gatewayError('UPSTREAM_UNREACHABLE', error);
    }
  }

  private constructor(
    child: ChildProcessWithoutNullStreams,
    { file, runTimeout }: CgiCommand,
    logger: Logger,
  ) {
    this.#child = child.on('error', () => {});
    this.input = child.stdin;
    this.output = child.stdout;
    if (running.size === 0) process.on('exit', killAll);
    running.add(this);
    logOutput(child.stderr, file, logger);

    this.#deadline = new Deadline(globalThis, runTimeout, () => {
      this.output.destroy(gatewayError('UPSTREAM_TIMEOUT', `${file} ran for ${runTimeout} ms`));
      this.stop();
    });
    this.exited = new Promise((resolve) => {
      child.once('exit', (code, signal) => {
        this.#deadline.cancel();
        // Something that it left behind may hold its output open.
        this.#killSoon();
        const reason =
          signal === null ? `${file} exited with code ${code}` : `${file} was ended by ${signal}`;
        resolve(code === 0 ? undefined : { reason, wasKilled: signal !== null });
      });
    });
  }

  endInput(): void {
    this.input.end();
  }

  failure(): Promise<ApplicationFailure | undefined> {
    return this.exited;
  }

  /** Sends SIGTERM to the group, and SIGKILL as soon as the program has exited or `KILL_DELAY` has passed. */
  stop(): void {
    this.#signal('SIGTERM');
    this.#killSoon();
    void this.exited.then(() => this.kill());
  }

  /** After this the group is never signalled again, since another process may be given its id. */
  kill(): void {
    this.#signal('SIGKILL');
    clearTimeout(this.#killTimer);
    running.delete(this);
    if (running.size === 0) process.off('exit', killAll);
  }

  #killSoon(): void {
    if (running.has(this)) this.#killTimer ??= setTimeout(() => this.kill(), KILL_DELAY);
  }

  #signal(signal: NodeJS.Signals): void {
    const { pid } = this.#child;
    if (!running.has(this) || pid === undefined) return;
    try {
      if (HAS_GROUPS) process.kill(-pid, signal);
      else this.#child.kill(signal);
    } catch {
      // Nothing of the group is left.
    }
  }
}

/** The text goes in the details, where a logger quotes it, so that it cannot forge a line. */
function logOutput(stderr: Readable, program: string, logger: Logger): void {
  let size = 0;
  stderr.setEncoding('utf8').on('error', () => {});
  stderr.on('data', (text: string) => {
    if (size >= MAX_LOGGED_SIZE) return;
    size += text.length;
    logSafely(logger, 'warn', { program, stderr: text.trimEnd() }, 'A CGI program wrote to stderr');
  });
}
