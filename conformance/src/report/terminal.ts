import { isKnown, isNewFailure, type CheckResult, type Report } from '../engine/result.ts';
import { visible } from '../wire/visible.ts';
import { findingLines, summaryLine } from './finding.ts';
import { bySection, bySkipReason } from './sections.ts';

export interface TerminalStyle {
  color: boolean;
  /** List the checks that passed too, and show the bytes of warnings and known failures. */
  verbose: boolean;
}

const COLORS = { pass: 32, fail: 31, warn: 33, known: 35, skip: 2 } as const;

/** The sections first, and the new failures in full last, where the eye lands. */
export function terminalReport(report: Report, style: TerminalStyle): string {
  const detailed = report.checks.filter(
    (result) => style.verbose || report.checks.length === 1 || isNewFailure(result),
  );
  const lines = [
    report.url,
    '',
    ...bySection(report).flatMap(([name, results]) => sectionLines(name, results, style)),
    ...detailed.flatMap((result) => detailLines(result, style)),
    '',
    ...report.fixed.map((id) => `${id} passes now: remove it from the baseline`),
    summaryLine(report),
  ];
  return `${lines.join('\n')}\n`;
}

function sectionLines(name: string, results: CheckResult[], style: TerminalStyle): string[] {
  const passed = results.filter(({ status }) => status === 'pass');
  const lines = results
    .filter(({ status }) => status !== 'skip' && (status !== 'pass' || style.verbose))
    .map((result) => heading(result, style));
  for (const [reason, skipped] of bySkipReason(results)) {
    const ids = skipped.map(({ id }) => id);
    const which = ids.length > 2 && !style.verbose ? `${ids.length} checks` : ids.join(', ');
    lines.push(`${label('skip', style)} ${which}: ${visible(reason)}`);
  }
  const skippedWhole = lines.length === 1 && results.every(({ status }) => status === 'skip');
  const score = skippedWhole ? lines.pop() : `${passed.length} of ${results.length} passed`;
  return [`${name.padEnd(14)} ${score}`, ...lines.map((line) => `  ${line}`)];
}

function detailLines(result: CheckResult, style: TerminalStyle): string[] {
  if (!('finding' in result)) return [];
  const title = `${heading(result, style)} (${result.level}, ${result.spec})`;
  return ['', title, ...findingLines(result.finding).map((line) => `  ${line}`)];
}

function heading(result: CheckResult, style: TerminalStyle): string {
  return `${label(isKnown(result) ? 'known' : result.status, style)} ${result.id}: ${result.title}`;
}

function label(kind: keyof typeof COLORS, { color }: TerminalStyle): string {
  const word = kind.toUpperCase();
  return color ? `\x1b[${COLORS[kind]}m${word}\x1b[0m` : word;
}
