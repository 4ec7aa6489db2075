import { isKnown, isNewFailure, type CheckResult, type Report } from '../engine/result.ts';
import { findingLines } from './finding.ts';
import { markup, type Markup } from './markup.ts';
import { bySection } from './sections.ts';

/** JUnit XML. It has no warnings, so one passes with its finding as output; a known failure is skipped. */
export function junitReport(report: Report): string {
  const suites = bySection(report).map(
    ([name, results]) =>
      markup`  <testsuite name="${name}" ${counts(results)}>\n${results.map(testCase)}  </testsuite>\n`,
  );
  return markup`<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="quayside-conform ${report.url}" ${counts(report.checks)} time="${report.duration / 1000}">
${suites}</testsuites>
`.source;
}

function counts(results: CheckResult[]): Markup {
  const failures = results.filter(isNewFailure).length;
  const skipped = results.filter((result) => result.status === 'skip' || isKnown(result)).length;
  return markup`tests="${results.length}" failures="${failures}" errors="0" skipped="${skipped}"`;
}

function testCase(result: CheckResult): Markup {
  const { section, id, title, duration } = result;
  const attributes = markup`classname="${section}" name="${id}: ${title}" time="${duration / 1000}"`;
  return markup`    <testcase ${attributes}>${verdict(result)}</testcase>\n`;
}

function verdict(result: CheckResult): Markup | string {
  if (result.status === 'pass') return '';
  if (result.status === 'skip') return markup`<skipped message="${result.reason}"/>`;
  const { expected, found } = result.finding;
  const text = [`${result.level}, ${result.spec}`, ...findingLines(result.finding)].join('\n');
  if (isNewFailure(result))
    return markup`<failure message="expected ${expected}, found ${found}">${text}</failure>`;
  return markup`${result.known ? markup`<skipped message="a known failure"/>` : ''}<system-out>${text}</system-out>`;
}
