import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];

/**
 * The path of a system program that a test needs. Where it is missing, this says so and gives
 * `undefined`, for `describe.skipIf(!path)`. In CI it throws, since a skip there is a failure.
 */
export function findProgram(name) {
  const path = folders.map((folder) => join(folder, name)).find((candidate) => existsSync(candidate));
  if (path) return path;
  if (process.env.CI) throw new Error(`${name} is not installed, and CI may not skip its tests`);
  console.warn(`Skipping the tests that need ${name}: it is not on PATH`);
  return undefined;
}
