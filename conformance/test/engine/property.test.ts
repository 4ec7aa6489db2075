import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { model } from '../support/servers.ts';

test('a failure shrinks to a minimal request, and its seed finds it again', async () => {
  const url = await model({ refusesChunkLine: /"/ });
  const run = async () => (await conform(url, { only: ['property.echo'], seed: 7 })).checks[0].finding;
  const finding = await run();

  expect(finding.counterexample.seed).toBe(7);
  expect(finding.rerun).toContain('--seed=7');
  expect(finding.connections).toHaveLength(1);
  const sent = finding.connections[0].filter(({ kind }) => kind === 'sent');
  expect(sent.map(({ text }) => text.slice(text.indexOf('\r\n\r\n') + 4))).toEqual([
    '1;a="b c"\r\n\0\r\n0\r\n\r\n',
  ]);
  expect((await run()).counterexample).toEqual(finding.counterexample);
});
