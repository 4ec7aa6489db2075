import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { ConformanceError, messageOf } from '../engine/errors.ts';

/** Reads UTF-8, or the UTF-16 that Windows shells write. `what` names the file in an error. */
export async function readText(path: string, what: string): Promise<string> {
  const bytes = await readFile(path).catch((cause: unknown) => {
    throw new ConformanceError('FILE_ERROR', `Cannot read ${what} ${path}: ${messageOf(cause)}`, { cause });
  });
  const mark = bytes.toString('hex', 0, 2);
  const isLittle = mark === 'fffe' || (mark !== 'feff' && bytes[1] === 0);
  const isBig = mark === 'feff' || bytes[0] === 0;
  return new TextDecoder(isLittle ? 'utf-16le' : isBig ? 'utf-16be' : 'utf-8').decode(bytes);
}

/** Writes a file, and the folders that lead to it. */
export async function writeText(path: string, text: string): Promise<void> {
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(path, text);
  } catch (cause) {
    throw new ConformanceError('FILE_ERROR', `Cannot write ${path}: ${messageOf(cause)}`, { cause });
  }
}

export function jsonText(value: unknown): string {
  return `${JSON.stringify(value, null, 2)}\n`;
}
