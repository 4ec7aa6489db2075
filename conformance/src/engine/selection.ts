import type { Check, Section } from './check.ts';
import { ConformanceError } from './errors.ts';
import type { Settings } from './settings.ts';

type Filters = Pick<Settings, 'sections' | 'only' | 'exclude' | 'known'>;

/** The checks that the filters leave. A filter that matches nothing is an error, as a typo would pass a build. */
export function selectChecks(all: readonly Section[], { sections, only, exclude, known }: Filters): Check[] {
  const names = all.map(({ name }) => name);
  const unknown = sections.find((name) => !names.includes(name));
  if (unknown !== undefined) {
    throw new ConformanceError(
      'UNKNOWN_CHECK',
      `No section is named "${unknown}"; there are ${names.join(', ')}`,
    );
  }
  const checks = all.flatMap((section) => section.checks);
  const stray = known.find((id) => !checks.some((check) => check.id === id));
  if (stray !== undefined) {
    throw new ConformanceError(
      'INVALID_BASELINE',
      `The baseline lists "${stray}", which is not the id of a check`,
    );
  }
  const wanted = only.length > 0 ? matching(checks, only) : new Set(checks);
  const unwanted = matching(checks, exclude);
  const selected = all
    .filter(({ name }) => sections.length === 0 || sections.includes(name))
    .flatMap((section) => section.checks)
    .filter((check) => wanted.has(check) && !unwanted.has(check));
  if (selected.length === 0) throw new ConformanceError('UNKNOWN_CHECK', 'The filters leave no check to run');
  return selected;
}

function matching(checks: Check[], patterns: readonly string[]): Set<Check> {
  return new Set(
    patterns.flatMap((pattern) => {
      const expression = new RegExp(`^${pattern.replace(/[^\w*]/g, '\\$&').replace(/\*+/g, '.*')}$`);
      const matches = checks.filter(({ id }) => expression.test(id));
      if (matches.length > 0) return matches;
      throw new ConformanceError('UNKNOWN_CHECK', `No check matches "${pattern}"; --list shows them all`);
    }),
  );
}
