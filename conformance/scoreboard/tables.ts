import type { Report } from '@quayside/conformance';

export interface Score {
  name: string;
  version: string;
  report: Report;
}

/** The totals of each server, and then each check that one of them fails, as Markdown. */
export function tables(scores: Score[]): string {
  const totals = table(
    ['Server', 'Pass', 'Fail', 'Warn', 'Skip'],
    scores.map(({ name, version, report: { summary } }) => [
      `${name} ${version}`.trim(),
      ...[summary.pass, summary.fail, summary.warn, summary.skip].map(String),
    ]),
  );
  const failures = (scores[0]?.report.checks ?? []).flatMap(({ id, spec }, index) => {
    const failing = scores.filter(({ report }) => report.checks[index]?.status === 'fail');
    return failing.length > 0 ? [[`\`${id}\``, spec, failing.map(({ name }) => name).join(', ')]] : [];
  });
  return failures.length > 0
    ? `${totals}\n\n${table(['Check', 'Requirement', 'Failed by'], failures)}`
    : totals;
}

// Columns are padded as the formatter pads them, so that writing the docs leaves them formatted.
function table(header: string[], rows: string[][]): string {
  const widths = header.map((title, column) =>
    Math.max(title.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const rule = widths.map((width) => '-'.repeat(width));
  const line = (cells: string[]) =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join(' | ')} |`;
  return [header, rule, ...rows].map(line).join('\n');
}
