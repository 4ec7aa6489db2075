import type { Finding, Report } from '../engine/result.ts';
import type { WireEvent } from '../wire/transcript.ts';
import { visible } from '../wire/visible.ts';

const MARKS = { sent: '>', received: '<', note: '*' } as const;

/** An event as lines of printable ASCII, broken after each LF. */
export function eventLines({ kind, text }: WireEvent): string[] {
  return text.split(/(?<=\n)/).map((line) => `${MARKS[kind]} ${visible(line.replaceAll('\\', '\\\\'))}`);
}

/** A finding as lines of printable ASCII. */
export function findingLines({ expected, found, counterexample, connections, rerun }: Finding): string[] {
  const transcripts = connections.flatMap((events, index) => [
    ...(connections.length > 1 ? [`connection ${index + 1}:`] : []),
    ...events.flatMap(eventLines),
  ]);
  return [
    `expected: ${expected}`,
    `found:    ${found}`,
    ...(counterexample ? [`smallest: ${counterexample.input}`, `seed:     ${counterexample.seed}`] : []),
    ...transcripts,
    `rerun:    ${rerun}`,
  ].map(visible);
}

export function summaryLine({ summary, duration }: Report): string {
  const { pass, fail, known, warn, skip } = summary;
  const failed = known > 0 ? `${fail} failed (${known} known)` : `${fail} failed`;
  return `${pass} passed, ${failed}, ${warn} warned, ${skip} skipped in ${(duration / 1000).toFixed(1)} s`;
}
