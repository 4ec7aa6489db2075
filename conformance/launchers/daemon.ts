import { spawnSync } from 'node:child_process';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { LOOPBACK, acceptsConnections, freePort } from './ports.ts';
import { Subprocess, environment } from './subprocess.ts';

const START_TIMEOUT = 30_000;

/** How to run a server program in the foreground, on a loopback port and in a folder of its own. */
export interface DaemonSpec {
  readonly command: string;
  readonly args: (port: number, folder: string) => readonly string[];
  /** The files to write into the folder, by name. */
  readonly files?: (port: number) => Readonly<Record<string, string>>;
  /** What it prints once it can serve. Without this, it is ready when its port accepts a connection. */
  readonly readyOutput?: RegExp;
  /** Gives its `url`. Default `http://127.0.0.1:<port>/`. */
  readonly url?: (port: number) => string;
  /** Default `SIGTERM`. */
  readonly stopSignal?: NodeJS.Signals;
  readonly showErrors?: boolean;
}

/** A running server program, such as nginx or Redis. */
export class Daemon {
  readonly port: number;
  readonly url: string;
  /** When its process was last started, by `performance.now()`. */
  startedAt = 0;
  readonly #spec: DaemonSpec;
  readonly #folder = mkdtempSync(join(tmpdir(), 'quayside-daemon-'));
  #process: Subprocess | undefined;

  private constructor(spec: DaemonSpec, port: number) {
    this.#spec = spec;
    this.port = port;
    this.url = spec.url?.(port) ?? `http://${LOOPBACK}:${port}/`;
  }

  /** Resolves when the program is ready. If it does not start, nothing is left behind. */
  static async launch(spec: DaemonSpec): Promise<Daemon> {
    const daemon = new Daemon(spec, await freePort());
    try {
      // The program's workers may run as another user.
      chmodSync(daemon.#folder, 0o755);
      for (const [name, content] of Object.entries(spec.files?.(daemon.port) ?? {})) {
        writeFileSync(join(daemon.#folder, name), content);
      }
      await daemon.start();
      return daemon;
    } catch (error) {
      await daemon.close();
      throw error;
    }
  }

  get pid(): number | undefined {
    return this.#process?.pid;
  }

  /** After `kill()`, this brings it back on the same port and with the same folder. */
  async start(): Promise<void> {
    const { command, args, readyOutput, showErrors } = this.#spec;
    this.startedAt = performance.now();
    const child = new Subprocess(command, args(this.port, this.#folder), { showErrors });
    this.#process = child;
    while (!(readyOutput?.test(child.output) ?? (await acceptsConnections(this.port)))) {
      if (child.ending !== undefined || performance.now() - this.startedAt > START_TIMEOUT) {
        const cause = child.ending ?? `not ready in ${START_TIMEOUT} ms`;
        const detail = child.pid === undefined ? 'is it installed, and on PATH?' : child.output;
        throw new Error(`${command} did not start (${cause}): ${detail}`);
      }
      await sleep(10);
    }
  }

  /** Ends it as a crash would, and keeps its folder. */
  async kill(): Promise<void> {
    await this.#process?.stop('SIGKILL');
  }

  /** Stops it, and removes its folder. */
  async close(): Promise<void> {
    await this.#process?.stop(this.#spec.stopSignal ?? 'SIGTERM');
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** The first version number that `command flag` prints, or `undefined` where it is not installed. */
export function installedVersion(command: string, flag: string): string | undefined {
  const { stdout, stderr } = spawnSync(command, [flag], { env: environment(), encoding: 'utf8' });
  return /\d+(?:\.\d+)+/.exec(`${stdout} ${stderr}`)?.[0];
}
