import { readFileSync, realpathSync, statSync } from 'node:fs';
import { isAbsolute, join, relative, sep } from 'node:path';
import { files } from '@quayside/files';
import type { Handler } from '@quayside/http-core';
import { type Server, type TlsOptions, compress, router, serve } from '@quayside/session';
import { accessLog } from '@quayside/session/middleware';
import { CommandError } from './errors.ts';
import type { ServeSettings } from './settings.ts';

const INDEX_FILE = 'index.html';

const DISK_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: 'it does not exist',
  ENOTDIR: 'it does not exist',
  EACCES: 'permission is denied',
  EISDIR: 'it is a folder',
};

export async function startStaticServer(settings: ServeSettings): Promise<Server> {
  const { port, host } = settings;
  const app = createApp(settings);
  const tls = loadTls(settings);
  try {
    return await serve(app, { port, host, tls });
  } catch (error) {
    throw toCommandError(error as NodeJS.ErrnoException);
  }
}

function createApp({ folder, listing, spa, log, compress: compressing }: ServeSettings): Handler {
  if (!readOrExplain(`Cannot serve ${folder}`, () => statSync(folder)).isDirectory()) {
    throw new CommandError(`Cannot serve ${folder}: it is not a folder`);
  }
  const page = join(folder, INDEX_FILE);
  if (spa) readOrExplain(`--spa needs ${page}`, () => readFileSync(page));

  const app = router();
  if (log !== 'off') app.use(accessLog({ format: log, refused: true }));
  if (compressing) app.use(compress());
  return app.mount('/', files(folder, { listing, fallback: spa ? INDEX_FILE : undefined }));
}

function loadTls({ tls, folder }: ServeSettings): TlsOptions | undefined {
  if (tls === undefined) return undefined;
  const cert = readOrExplain(`Cannot read --cert ${tls.cert}`, () => readFileSync(tls.cert));
  const key = readOrExplain(`Cannot read --key ${tls.key}`, () => readFileSync(tls.key));
  if (isServed(tls.key, folder)) {
    throw new CommandError(`Anyone could download --key ${tls.key}: move it out of ${folder}`);
  }
  return { cert, key };
}

/** Whether `files` would hand this file out: it lies under the folder, and no dot hides it. */
function isServed(file: string, folder: string): boolean {
  // A pipe, as from the shell's `<(...)`, has no real path.
  if (!statSync(file).isFile()) return false;
  const path = relative(realpathSync(folder), realpathSync(file));
  return (
    !isAbsolute(path) && path.split(sep).every((name) => !name.startsWith('.') || name === '.well-known')
  );
}

function readOrExplain<Result>(failure: string, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    throw new CommandError(`${failure}: ${DISK_PROBLEMS[code] ?? message}`);
  }
}

/** The errors of `serve()` speak of its options, which the user of the command has never seen. */
function toCommandError(error: NodeJS.ErrnoException): Error {
  if (error.code === undefined) return error;
  if (error.code === 'EADDRINUSE') return new CommandError(`${error.message}. Choose another with --port`);
  if (error.code !== 'INVALID_TLS') return new CommandError(error.message);
  const problem = (error.cause instanceof Error ? error.cause : error).message
    .replace(/"(key|cert)"/g, '--$1')
    .replace(/ \(give the content.*|, and "passphrase".*/, '');
  return new CommandError(`Cannot serve HTTPS: ${problem}`);
}
