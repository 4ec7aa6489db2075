import { beforeAll, describe, test } from 'vitest';
import { sections } from './checks/sections.ts';
import { CheckRunner, ensureReachable, timeLimit } from './engine/run.ts';
import { selectChecks } from './engine/selection.ts';
import { resolveOptions, resolveSettings, type ConformOptions } from './engine/settings.ts';
import { findingLines } from './report/finding.ts';

type Address = string | URL;

/**
 * Registers each check as a vitest test. A warning passes with a note, and a known failure is skipped.
 * `url` may be a function, for a server that a `beforeAll` starts.
 *
 * @example
 * describeConformance(() => server.url, { known: ['host.two'] });
 */
export function describeConformance(
  url: Address | (() => Address | Promise<Address>),
  options: ConformOptions = {},
): void {
  const resolved = resolveOptions(options);
  const checks = selectChecks(sections, resolved);

  describe('conformance', () => {
    let run: CheckRunner;
    beforeAll(async () => {
      const settings = resolveSettings(typeof url === 'function' ? await url() : url, options, sections);
      await ensureReachable(settings.url, settings);
      run = new CheckRunner(settings);
    });

    for (const check of checks) {
      // The engine ends a check at its limit, with a better message than vitest would give.
      const timeout = timeLimit(check, resolved) + 2 * resolved.timeout + 1000;
      // oxlint-disable-next-line vitest/expect-expect -- the check is the assertion
      test(`${check.id}: ${check.title}`, { timeout }, async ({ skip, annotate }) => {
        const result = await run.one(check);
        if (result.status === 'pass') return;
        if (result.status === 'skip') return skip(result.reason);
        if (result.known) return skip('a known failure');
        const finding = [`${check.level}, ${check.spec}`, ...findingLines(result.finding)].join('\n');
        if (result.status === 'fail') throw new Error(finding);
        await annotate(finding, 'warning');
      });
    }
  });
}
