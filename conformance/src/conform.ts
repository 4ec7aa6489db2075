import { sections } from './checks/sections.ts';
import type { Report } from './engine/result.ts';
import { CheckRunner } from './engine/run.ts';
import { selectChecks } from './engine/selection.ts';
import { resolveSettings, type ConformOptions } from './engine/settings.ts';

/**
 * Judges the server at `url`. It rejects only when the suite cannot run, with a `ConformanceError`.
 *
 * @example
 * const report = await conform('http://127.0.0.1:3000/', { sections: ['host'] });
 * console.log(report.ok, report.summary);
 */
export async function conform(url: string | URL, options: ConformOptions = {}): Promise<Report> {
  const settings = resolveSettings(url, options, sections);
  return new CheckRunner(settings).all(selectChecks(sections, settings));
}
