import { sections } from '../checks/sections.ts';
import { isKnown, type CheckResult, type Finding, type Report } from '../engine/result.ts';
import type { WireEvent } from '../wire/transcript.ts';
import { eventLines, summaryLine } from './finding.ts';
import { STYLE } from './html-style.ts';
import { markup, type Markup } from './markup.ts';
import { bySection, bySkipReason } from './sections.ts';

/** What the page calls each kind of result, worst first. */
const KINDS = { fail: 'failed', warn: 'warned', known: 'known', pass: 'passed', skip: 'skipped' } as const;
type Kind = keyof typeof KINDS;

/** With more failures than this, their bytes are folded too, so that the list of them fits a screen. */
const MAX_OPEN_FAILURES = 3;

/** One page that loads nothing and runs no script: the verdict, what went wrong, and a folded line for each section. */
export function htmlReport(report: Report): string {
  const verdict = report.ok ? markup`<b class="pass">Passed</b>` : markup`<b class="fail">Failed</b>`;
  const having = (kind: Kind) => report.checks.filter((result) => kindOf(result) === kind);
  const failures = having('fail');
  const open = failures.length <= MAX_OPEN_FAILURES;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Conformance of ${report.url}</title>
<style>${STYLE}</style>
<h1>Conformance of ${report.url}</h1>
<p class="verdict">${verdict}: ${summaryLine(report)}. <small>${report.startedAt}, seed ${report.seed}</small></p>
${report.fixed.map((id) => markup`<p><code>${id}</code> passes now: remove it from the baseline.</p>`)}
${problems('Failures', failures, open)}
${problems('Warnings', having('warn'), false)}
${problems('Known failures', having('known'), false)}
<h2>Sections</h2>
${bySection(report).map(([name, results]) => section(name, results))}
</html>
`.source;
}

function kindOf(result: CheckResult): Kind {
  return isKnown(result) ? 'known' : result.status;
}

function problems(title: string, results: CheckResult[], open: boolean): Markup | string {
  if (results.length === 0) return '';
  const items = results.map(
    (result) =>
      markup`<details class="check" id="${result.id}"${open ? ' open' : ''}><summary>${heading(result)}</summary>${'finding' in result ? finding(result.finding) : ''}</details>\n`,
  );
  return markup`<h2>${title} <small>${results.length}</small></h2>\n${items}`;
}

function section(name: string, results: CheckResult[]): Markup {
  return markup`<details class="section" id="${name}"><summary><b>${name}</b> <span>${tally(name, results)}</span></summary>\n${results.map(row)}</details>\n`;
}

/** Why a section did not run, and the flag that would run it. Most reasons name that themselves. */
function whySkipped(name: string, results: CheckResult[]): string {
  const reasons = [...bySkipReason(results).keys()].join('; ');
  const [flag] = Object.keys(sections.find((each) => each.name === name)?.flags ?? {});
  return flag === undefined || reasons.includes('--') ? reasons : `${reasons} (see --${flag})`;
}

function tally(name: string, results: CheckResult[]): Markup {
  if (results.every(({ status }) => status === 'skip')) {
    return markup`<span class="skip">skipped: ${whySkipped(name, results)}</span>`;
  }
  const counts = Object.entries(KINDS).flatMap(([kind, word]) => {
    const { length } = results.filter((result) => kindOf(result) === kind);
    return length > 0 ? [markup`<span class="${kind}">${length} ${word}</span>`] : [];
  });
  return markup`${counts.map((count, index) => [index > 0 ? ', ' : '', count])}`;
}

function row(result: CheckResult): Markup {
  if (result.status === 'pass') return markup`<div class="check">${heading(result)}</div>\n`;
  const note = result.status === 'skip' ? result.reason : markup`<a href="#${result.id}">See the finding</a>`;
  return markup`<div class="check">${heading(result)}<small class="why">${note}</small></div>\n`;
}

function heading(result: CheckResult): Markup {
  const kind = kindOf(result);
  return markup`<b class="${kind}">${kind}</b> ${result.title} <small><code>${result.id}</code> · ${result.level} · ${result.spec.split(', ').map(citation)}</small>`;
}

function citation(spec: string, index: number): Markup {
  const [, number, part = ''] = /^RFC (\d+) §([\d.]+)$/.exec(spec) ?? [];
  const link = number
    ? markup`<a href="https://www.rfc-editor.org/rfc/rfc${number}#section-${part}">${spec}</a>`
    : spec;
  return markup`${index > 0 ? ', ' : ''}${link}`;
}

function finding({ expected, found, counterexample, connections, rerun }: Finding): Markup {
  const smallest = counterexample
    ? markup`<dt>Smallest<dd><code>${counterexample.input}</code><dt>Seed<dd>${counterexample.seed}`
    : '';
  const bytes = connections.map((events) => markup`<pre>${events.map(event)}</pre>`);
  return markup`<dl><dt>Expected<dd>${expected}<dt>Found<dd>${found}${smallest}<dt>Bytes<dd>${bytes}<dt>Rerun<dd><code>${rerun}</code></dl>`;
}

function event(wireEvent: WireEvent): Markup {
  return markup`<span class="${wireEvent.kind}">${eventLines(wireEvent).join('\n')}\n</span>`;
}
