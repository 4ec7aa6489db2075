import { existsSync } from 'node:fs';
import { sections } from '../checks/sections.ts';
import type { Report } from '../engine/result.ts';
import { CheckRunner } from '../engine/run.ts';
import { selectChecks } from '../engine/selection.ts';
import { DEFAULTS, RULES, resolveSettings, type ConformOptions } from '../engine/settings.ts';
import { htmlReport } from '../report/html.ts';
import { junitReport } from '../report/junit.ts';
import { terminalReport } from '../report/terminal.ts';
import { readBaseline, updateBaseline } from './baseline.ts';
import { Arguments, badArgument, type Flags } from './flags.ts';
import { SERVER_FLAGS, dialOptions, rerunFlags, withServer } from './server-flags.ts';
import { showProgress, usesColor, type Terminal } from './terminal.ts';
import { jsonText, writeText } from './text-files.ts';

export const CHECK_FLAGS = {
  section: { value: 'NAMES', help: 'Run only these sections' },
  only: { value: 'IDS', help: 'Run only these checks; * matches anything' },
  exclude: { value: 'IDS', help: 'Leave out these checks; * matches anything' },
  list: { help: 'Print the checks instead of running them' },
  json: { value: 'FILE', help: 'Write a JSON report' },
  junit: { value: 'FILE', help: 'Write a JUnit report' },
  html: { value: 'FILE', help: 'Write an HTML report' },
  verbose: { help: 'List every check, and show the bytes of warnings too' },
  baseline: { value: 'FILE', help: 'Known failures, which do not fail the run' },
  'update-baseline': { help: 'Write the failures of this run to that file' },
  seed: { value: 'N', help: `The seed of the property checks (default ${DEFAULTS.seed})` },
  runs: { value: 'N', help: `The most cases for a property check (default ${DEFAULTS.runs})` },
  concurrency: { value: 'N', help: `Checks to run at once (default ${DEFAULTS.concurrency})` },
  'max-reply-size': {
    value: 'BYTES',
    help: `The most to read on one connection (default ${DEFAULTS.maxReplySize})`,
  },
  slow: { help: "Also run the checks that wait for the server's timeouts" },
  'slow-timeout': { value: 'MS', help: `How long those wait (default ${DEFAULTS.slowTimeout})` },
} satisfies Flags;

export const SECTION_FLAGS: Flags = Object.fromEntries(
  sections.flatMap(({ flags = {} }) => Object.entries(flags)),
);

const WRITERS = { json: jsonText, junit: junitReport, html: htmlReport };

type CheckArguments = Arguments<keyof typeof CHECK_FLAGS | keyof typeof SERVER_FLAGS>;

export async function checkCommand(argv: readonly string[], terminal: Terminal): Promise<number> {
  const args = new Arguments<string>(argv, { ...SECTION_FLAGS, ...CHECK_FLAGS, ...SERVER_FLAGS });
  const filters = { sections: args.list('section'), only: args.list('only'), exclude: args.list('exclude') };
  if (args.has('list')) {
    for (const { id, level, spec, title } of selectChecks(sections, { ...filters, known: [] })) {
      terminal.stdout.write(`${id.padEnd(38)} ${level.padEnd(6)} ${spec.padEnd(18)} ${title}\n`);
    }
    return 0;
  }

  const options = { ...filters, ...tuning(args), ...(await dialOptions(args)), flags: sectionFlags(args) };
  const settings = resolveSettings(args.url(), { ...options, known: await knownFailures(args) }, sections);
  const checks = selectChecks(sections, settings);

  let done = 0;
  const report = await withServer(args, () =>
    new CheckRunner(settings, rerunFlags(args)).all(checks, () =>
      showProgress(terminal, `${++done} of ${checks.length} checks`),
    ),
  );
  showProgress(terminal, '');
  terminal.stdout.write(terminalReport(report, { color: usesColor(terminal), verbose: args.has('verbose') }));
  await writeReports(args, report);

  const baseline = args.text('baseline');
  if (baseline === undefined || !args.has('update-baseline')) return report.ok ? 0 : 1;
  const count = await updateBaseline(baseline, settings.known, report);
  terminal.stdout.write(`Known failures in ${baseline}: ${count}\n`);
  return 0;
}

function tuning(args: CheckArguments): ConformOptions {
  return {
    seed: args.number('seed', RULES.seed),
    runs: args.number('runs', RULES.runs),
    concurrency: args.number('concurrency', RULES.concurrency),
    maxReplySize: args.number('max-reply-size', RULES.maxReplySize),
    slow: args.has('slow'),
    slowTimeout: args.number('slow-timeout', RULES.slowTimeout),
  };
}

function sectionFlags(args: Arguments<string>): Record<string, string> {
  const given = Object.keys(SECTION_FLAGS).filter((name) => args.has(name));
  return Object.fromEntries(given.map((name) => [name, args.text(name) ?? '']));
}

async function knownFailures(args: CheckArguments): Promise<string[]> {
  const path = args.text('baseline');
  const updating = args.has('update-baseline');
  if (path === undefined && updating) throw badArgument('--update-baseline needs --baseline FILE');
  return path === undefined || (updating && !existsSync(path)) ? [] : readBaseline(path);
}

async function writeReports(args: CheckArguments, report: Report): Promise<void> {
  for (const format of ['json', 'junit', 'html'] as const) {
    const path = args.text(format);
    if (path !== undefined) await writeText(path, WRITERS[format](report));
  }
}
