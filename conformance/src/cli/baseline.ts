import { ConformanceError, messageOf } from '../engine/errors.ts';
import type { Report } from '../engine/result.ts';
import { jsonText, readText, writeText } from './text-files.ts';

const VERSION = 1;

/** The ids of the known failures in a baseline file. */
export async function readBaseline(path: string): Promise<string[]> {
  const text = await readText(path, 'the baseline');
  const broken = (why: string) => new ConformanceError('INVALID_BASELINE', `The baseline ${path} ${why}`);
  let content: { version?: unknown; failures?: unknown } | null;
  try {
    content = JSON.parse(text) as typeof content;
  } catch (error) {
    throw broken(`is not JSON: ${messageOf(error)}`);
  }
  const { version, failures } = content ?? {};
  if (version !== VERSION)
    throw broken(`needs "version": ${VERSION}, and has ${JSON.stringify(version) ?? 'none'}`);
  if (!Array.isArray(failures) || !failures.every((id) => typeof id === 'string')) {
    throw broken('needs "failures", a list of check ids');
  }
  return failures.map((id) => id.trim());
}

/** Records the failures of a run. An earlier entry stays unless its check ran and did not fail. */
export async function updateBaseline(
  path: string,
  earlier: readonly string[],
  { checks }: Report,
): Promise<number> {
  const failures = new Set(earlier);
  for (const { id, status } of checks) {
    if (status === 'fail') failures.add(id);
    else if (status !== 'skip') failures.delete(id);
  }
  await writeText(path, jsonText({ version: VERSION, failures: [...failures].sort() }));
  return failures.size;
}
