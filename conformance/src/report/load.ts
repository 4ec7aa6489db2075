import type { Gate } from '../load/gates.ts';
import type { Plan } from '../load/run-load.ts';
import type { Figures } from '../load/tally.ts';

export function loadReport(
  url: URL,
  { connections, pipelining }: Plan,
  figures: Figures,
  gates: Gate[],
): string {
  const { seconds, replies, rate, latency, errors, examples } = figures;
  const percentiles = Object.entries(latency).map(([name, ms]) => `${name} ${ms.toFixed(2)} ms`);
  const lines = [
    `${url.href}: ${connections} connections, pipelining ${pipelining}, ${seconds.toFixed(1)} s`,
    '',
    `replies  ${replies}, ${Math.round(rate)} per second`,
    `latency  ${percentiles.join(', ')}`,
    `errors   ${errors.connection} lost connections, ${errors.status} bad statuses, ${errors.body} wrong bodies`,
    ...Object.entries(examples).map(([kind, example]) => `         first ${kind} error: ${example}`),
    ...(errors.body > 0 ? ['         If the content is meant to change, add --any-body.'] : []),
    '',
    ...gates.map(
      ({ name, ok, found, expected }) => `${ok ? 'PASS' : 'FAIL'} ${name}: ${found}, expected ${expected}`,
    ),
  ];
  return `${lines.join('\n')}\n`;
}
