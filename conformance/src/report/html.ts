import { isKnown, isNewFailure, type CheckResult, type Finding, type Report } from '../engine/result.ts';
import type { WireEvent } from '../wire/transcript.ts';
import { eventLines, summaryLine } from './finding.ts';
import { Markup, markup } from './markup.ts';
import { bySection } from './sections.ts';

const STYLE = new Markup(`
:root { color-scheme: light dark; --pass: #17753a; --fail: #c4262e; --warn: #8a5a00; --known: #7a3fb8; --skip: #666;
  --sent: #0b5cad; --rule: #8884; }
@media (prefers-color-scheme: dark) {
  :root { --pass: #5fd38a; --fail: #ff8585; --warn: #f0b94e; --known: #c9a2ff; --skip: #aaa; --sent: #7db9ff; } }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 64rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 1.5rem; } h2 { margin: 2rem 0 .4rem; font-size: 1.1rem; }
small, .note { color: var(--skip); font-weight: normal; } a { color: inherit; }
nav { display: flex; flex-wrap: wrap; gap: .4rem; margin: 1rem 0; }
nav a { border: 1px solid; border-radius: .3rem; padding: 0 .5rem; text-decoration: none; }
.check { border-top: 1px solid var(--rule); padding: .3rem 0; } .check b { display: inline-block; width: 3.6rem; }
div.check { padding-left: 1.1em; } summary { cursor: pointer; } code { font-size: .85em; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .2rem 1rem; margin: .5rem 1.1em; } dd { margin: 0; }
dt { color: var(--skip); }
pre { margin: 0 0 .4rem; padding: .5rem; background: #8881; white-space: pre-wrap; font-size: .85em; }
.pass { color: var(--pass); } .fail { color: var(--fail); } .warn { color: var(--warn); }
.known { color: var(--known); } .skip { color: var(--skip); } .sent { color: var(--sent); }
body:has(#problems:checked) :is(div.check, section:not(:has(details))) { display: none; }
`);

/** One page that loads nothing and runs no script. */
export function htmlReport(report: Report): string {
  const sections = bySection(report);
  const verdict = report.ok ? markup`<b class="pass">Passed</b>` : markup`<b class="fail">Failed</b>`;
  return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>Conformance of ${report.url}</title>
<style>${STYLE}</style>
<h1>Conformance of ${report.url}</h1>
<p>${verdict}: ${summaryLine(report)}. <small>${report.startedAt}, seed ${report.seed}</small></p>
${report.fixed.map((id) => markup`<p><code>${id}</code> passes now: remove it from the baseline.</p>`)}
<nav>${sections.map(([name, results]) => markup`<a href="#${name}" class="${worst(results)}">${name} ${score(results)}</a>`)}</nav>
<label><input type="checkbox" id="problems"> Show only failures and warnings</label>
${sections.map(([name, results]) => section(name, results))}
</html>
`.source;
}

function score(results: CheckResult[]): string {
  return `${results.filter(({ status }) => status === 'pass').length}/${results.length}`;
}

function kindOf(result: CheckResult): string {
  return isKnown(result) ? 'known' : result.status;
}

function worst(results: CheckResult[]): string {
  const kinds = new Set(results.map(kindOf));
  return ['fail', 'known', 'warn', 'pass'].find((kind) => kinds.has(kind)) ?? 'skip';
}

function section(name: string, results: CheckResult[]): Markup {
  return markup`<section id="${name}"><h2>${name} <small>${score(results)} passed</small></h2>\n${results.map(check)}</section>\n`;
}

function check(result: CheckResult): Markup {
  const kind = kindOf(result);
  const line = markup`<b class="${kind}">${kind}</b> ${result.title} <small><code>${result.id}</code> · ${result.level} · ${result.spec.split(', ').map(citation)}</small>`;
  if (result.status === 'pass') return markup`<div class="check">${line}</div>\n`;
  if (result.status === 'skip')
    return markup`<div class="check">${line}<br><small>${result.reason}</small></div>\n`;
  const open = isNewFailure(result) ? ' open' : '';
  return markup`<details class="check"${open}><summary>${line}</summary>${finding(result.finding)}</details>\n`;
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
