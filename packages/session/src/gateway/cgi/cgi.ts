import { isUtf8 } from 'node:buffer';
import { accessSync, constants, statSync } from 'node:fs';
import { basename, delimiter, dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Handler, HttpRequest } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { type MeasuredContent, measuredContent } from './content.ts';
import { APPLICATION_RULES, type ApplicationOptions } from './options.ts';
import { type CgiCommand, CgiProgram } from './program.ts';
import { relay } from './relay.ts';
import { ProgramLimiter } from './program-limiter.ts';
import { type MetaVariables, metaVariables } from './variables.ts';
import { onAbandoned } from '../on-abandoned.ts';
import { abandoned } from '../errors.ts';
import { forwardedPath } from '../forwarded-path.ts';

export interface CgiOptions extends ApplicationOptions {
  /** The program's arguments. Nothing from a request is ever added to them. */
  readonly args?: readonly string[] | undefined;
  /** By default, the folder that holds the program. */
  readonly cwd?: string | undefined;
  /** How long one run may last in all. 10 minutes by default. */
  readonly runTimeout?: number | undefined;
  /** How many may run at once. 32 by default. */
  readonly maxPrograms?: number | undefined;
  /** How long a request waits for its turn before it gets a 503. 10 s by default. */
  readonly queueTimeout?: number | undefined;
}

const RULES: Rules<CgiOptions> = {
  ...APPLICATION_RULES,
  args: is.listOf(
    is.rule('a string with no NUL', (value) => typeof value === 'string' && !value.includes('\0')),
  ),
  cwd: is.string,
  runTimeout: is.timeout,
  maxPrograms: is.either(is.integer(1), is.oneOf(Infinity)),
  queueTimeout: is.timeout,
};

/**
 * Runs a CGI program (RFC 3875) for each request, with no shell. `program` is a path, or a name on `PATH`.
 *
 * @example
 * router().mount('/git', cgi('git', { args: ['http-backend'], env: { GIT_PROJECT_ROOT: '/srv/git' } }));
 */
export function cgi(program: string | URL, options: CgiOptions = {}): Handler {
  checkOptions('cgi()', options, RULES);
  const file = locate(program);
  const {
    args = [],
    cwd = dirname(file),
    runTimeout = 600_000,
    maxPrograms = 32,
    queueTimeout = 10_000,
  } = options;
  if (!statSync(cwd, { throwIfNoEntry: false })?.isDirectory()) {
    throw misuse('INVALID_OPTION', `cgi(): option "cwd" must be a folder, and ${cwd} is not one`);
  }
  const command: CgiCommand = { file, args, cwd: resolve(cwd), runTimeout };
  const limiter = new ProgramLimiter(maxPrograms, queueTimeout);

  async function start(
    request: HttpRequest,
    variables: MetaVariables,
    content: MeasuredContent | undefined,
  ): Promise<CgiProgram> {
    await limiter.acquire(request);
    try {
      if (request.signal.aborted) throw abandoned();
      const started = await CgiProgram.start(command, environment(variables, content), request.logger);
      void started.exited.then(() => limiter.release());
      onAbandoned(request, () => started.stop());
      return started;
    } catch (error) {
      limiter.release();
      throw error;
    }
  }

  return async (request) => {
    const path = forwardedPath(request);
    if (path === undefined) return undefined;
    const variables = metaVariables(request, path, 'withheld', options.env);
    const content = await measuredContent(request, options.maxSpoolSize);
    return relay(request, content, await start(request, variables, content), options);
  };
}

/** Of the server's own environment, which may hold secrets, a program gets only PATH. */
function environment(variables: MetaVariables, content: MeasuredContent | undefined): NodeJS.ProcessEnv {
  const env: NodeJS.ProcessEnv = { PATH: process.env.PATH };
  for (const [name, value] of variables) {
    // Node writes an environment as UTF-8, so bytes that are not UTF-8 can only go as Latin-1 text.
    const bytes = Buffer.from(value, 'latin1');
    env[name] = isUtf8(bytes) ? bytes.toString() : value;
  }
  return { ...env, CONTENT_LENGTH: content?.length.toString() };
}

function locate(program: string | URL): string {
  const name = program instanceof URL ? fileURLToPath(program) : program;
  if (!is.string.accepts(name)) throw misuse('INVALID_OPTION', 'cgi(): the program must be a path or a name');
  const isBare = basename(name) === name;
  const folders = isBare ? (process.env.PATH ?? '').split(delimiter).filter(Boolean) : ['.'];
  const file = folders.map((folder) => resolve(folder, name)).find(isExecutable);
  if (file !== undefined) return file;
  const fault = isBare ? 'is not a program on PATH' : 'is not an executable file';
  const hint = /\s/.test(name) ? '; arguments go in option "args"' : '';
  throw misuse('INVALID_OPTION', `cgi(): ${JSON.stringify(name)} ${fault}${hint}`);
}

function isExecutable(file: string): boolean {
  try {
    accessSync(file, constants.X_OK);
    return statSync(file).isFile();
  } catch {
    return false;
  }
}
