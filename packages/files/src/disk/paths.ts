import { decodeName } from './name-bytes.ts';
import { FileError } from '../errors.ts';

// Windows takes a backslash for a slash and a colon for a drive or a stream, and drops a final dot or space.
const UNSAFE_ON_WINDOWS = /[\\:*?"<>|\0-\x1f]|[. ]$/;

/** Whether this names one thing within a folder, and nothing else. */
export function isName(name: string, platform: string = process.platform): boolean {
  if (name === '' || name === '.' || name === '..' || /[/\0]/.test(name)) return false;
  return platform !== 'win32' || !UNSAFE_ON_WINDOWS.test(name);
}

const NEEDS_CHECKING = process.platform === 'win32' ? /./ : /%|\/[/.]/;

/**
 * The relative path that `request.path` names, with its final slash if it has one. `undefined` where
 * it spells a slash as `%2F` or `//`, which a guard would not have taken for one.
 */
export function decodePath(path: string): string | undefined {
  if (!NEEDS_CHECKING.test(path)) return path.slice(1);
  if (path.includes('%00')) throw new FileError('INVALID_FILE_NAME');
  const names = path.slice(1).split('/').map(decodeName);
  const valid = names.every((name, at) => isName(name) || (name === '' && at === names.length - 1));
  return valid ? names.join('/') : undefined;
}

/** Normalizes a path that a program gives, which is not percent-encoded. `undefined` where it has a `..`. */
export function toRelativePath(path: string): string | undefined {
  const names = path.split(process.platform === 'win32' ? /[\\/]/ : '/');
  const kept = names.filter((name) => name !== '' && name !== '.');
  if (!kept.every((name) => isName(name))) return undefined;
  return kept.join('/') + (kept.length > 0 && names.at(-1) === '' ? '/' : '');
}

export function lastName(path: string): string {
  return path.slice(path.lastIndexOf('/') + 1);
}
