import { type Result, type ServerResult, type Verdict, figureOf } from '../harness/result.ts';
import { METRICS, type Metric, NATIVE, OURS } from '../harness/scenario.ts';
import { valuesOf } from '../harness/statistics.ts';
import { displayName, figure } from './format.ts';

/** Padded, so that it reads as well in a terminal. */
function table(head: readonly string[], rows: readonly (readonly string[])[]): string {
  const widths = head.map((title, column) =>
    Math.max(3, title.length, ...rows.map((row) => row[column]?.length ?? 0)),
  );
  const line = (cells: readonly string[]) =>
    `| ${widths.map((width, column) => (cells[column] ?? '').padEnd(width)).join(' | ')} |`;
  return [head, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}

/** One scenario: each server's medians, the range of its rounds, and our figure as a multiple of its own. */
export function scenarioTable({ title, metric, standings }: Result): string {
  const measured = standings.filter((standing) => standing.status === 'measured');
  const others = (Object.keys(METRICS) as Metric[]).filter(
    (other) => other !== metric && measured.some(({ median }) => other in median),
  );
  const native = measured.some(({ name }) => name === NATIVE.name);
  const cell = (value: number | undefined) => (value === undefined ? '' : figure(value));

  const rows = measured.map(({ name, median, rounds }) => {
    const values = valuesOf(rounds, metric);
    const range = values.length > 1 ? ` (${figure(Math.min(...values))}–${figure(Math.max(...values))})` : '';
    const theirs = median[metric];
    const ratios = (native ? [OURS, NATIVE.name] : [OURS]).map((subject) => {
      const ours = figureOf(standings, subject, metric);
      return ours === undefined || !theirs || name === subject ? '' : `${(ours / theirs).toFixed(2)} ×`;
    });
    return [
      displayName(name),
      cell(theirs) + range,
      ...ratios,
      ...others.map((other) => cell(median[other])),
    ];
  });
  const head = [
    'Server',
    METRICS[metric].label,
    'Ours to theirs',
    ...(native ? ['Native to theirs'] : []),
    ...others.map((other) => METRICS[other].label),
  ];
  return [`### ${title}`, ...(rows.length > 0 ? [table(head, rows)] : []), ...standings.flatMap(note)].join(
    '\n\n',
  );
}

function note(standing: ServerResult): string[] {
  if (standing.status === 'measured') return [];
  return [
    `${displayName(standing.name)} ${standing.status === 'failed' ? 'FAILED' : 'was left out'}: ${standing.reason}.`,
  ];
}

export function targetsTable(results: readonly Result[]): string {
  const rows = results.flatMap(({ title, metric, verdicts }) =>
    verdicts.map((verdict) => [
      title,
      displayName(verdict.target.of ?? OURS),
      METRICS[metric].label,
      ...verdictCells(verdict, metric),
    ]),
  );
  return `### Targets\n\n${table(['Work', 'Server', 'Figure', 'Target', 'Reached', 'Met'], rows)}`;
}

function peerName(peer: string | readonly string[]): string {
  return typeof peer === 'string'
    ? displayName(peer)
    : `the better of ${peer.map(displayName).join(' and ')}`;
}

function verdictCells({ target, reached, met }: Verdict, metric: Metric): string[] {
  const sign = METRICS[metric].better === 'higher' ? '≥' : '≤';
  const goal = `${sign} ${'peer' in target ? `${target.times} × ${peerName(target.peer)}` : target.bound}`;
  if (reached === undefined) return [goal, '', 'not measured'];
  return [goal, 'peer' in target ? `${reached.toFixed(2)} ×` : figure(reached), met ? 'yes' : 'no'];
}
