import { withDeadline } from '@quayside/http-core/timing';
import { FileError } from '../errors.ts';

// A name that is too long, or a loop of links, counts as a missing file.
const ABSENT = new Set(['ENOENT', 'ENOTDIR', 'ENAMETOOLONG', 'ELOOP', 'EILSEQ', 'EINVAL']);

const codeOf = (error: unknown): string => (error as NodeJS.ErrnoException | undefined)?.code ?? '';

/** For `catch`: gives `undefined` where the path names nothing. */
export function ifAbsent(error: unknown): undefined {
  if (ABSENT.has(codeOf(error))) return undefined;
  throw error;
}

/** For `catch`: gives `undefined` where the process may not read a file that we can do without. */
export function ifForbidden(error: unknown): undefined {
  if (codeOf(error) === 'FILE_FORBIDDEN') return undefined;
  throw error;
}

/** Waits for the disk, no longer than `timeout`, and turns its failures into errors of our catalogue. */
export function diskCall<Value>(call: Promise<Value>, timeout: number): Promise<Value> {
  const timedOut = () =>
    new FileError('READ_TIMEOUT', { cause: new Error(`No answer within ${timeout} ms`) });
  return withDeadline(globalThis, timeout, call, timedOut).catch((error) => {
    throw toFileError(error);
  });
}

function toFileError(cause: unknown): FileError {
  if (cause instanceof FileError) return cause;
  const code = codeOf(cause);
  if (code === 'EACCES' || code === 'EPERM') return new FileError('FILE_FORBIDDEN', { cause });
  if (code !== 'EMFILE' && code !== 'ENFILE') return new FileError('FILE_UNREADABLE', { cause });
  return new FileError('TOO_MANY_OPEN_FILES', { cause, headers: { 'Retry-After': 1 } });
}
