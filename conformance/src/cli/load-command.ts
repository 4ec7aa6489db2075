import { is } from '@quayside/http-core/options';
import { ConformanceError } from '../engine/errors.ts';
import { judgeLoad } from '../load/gates.ts';
import { mayLoad } from '../load/loopback.ts';
import { runLoad, type Progress } from '../load/run-load.ts';
import { loadReport } from '../report/load.ts';
import { Arguments, type Flags } from './flags.ts';
import { SERVER_FLAGS, dialOptions, withServer } from './server-flags.ts';
import { showProgress, type Terminal } from './terminal.ts';
import { jsonText, writeText } from './text-files.ts';

export const LOAD_FLAGS = {
  connections: { value: 'N', help: 'Open connections (default 10)' },
  pipelining: { value: 'N', help: 'Requests in flight on each (default 1)' },
  duration: { value: 'SECONDS', help: 'How long to go on (default 10)' },
  'max-errors': { value: 'N', help: 'Fail with more errors than this (default 0)' },
  'max-p99': { value: 'MS', help: 'Fail with a higher 99th percentile of latency' },
  'min-rate': { value: 'N', help: 'Fail with fewer replies per second' },
  'expect-body': {
    value: 'TEXT',
    help: 'The body of every reply (default: that of one reply before the load)',
  },
  'any-body': { help: 'Do not compare bodies, for content that changes' },
  'allow-remote': { help: 'Allow a host that is not loopback. Load only servers that are yours' },
  json: { value: 'FILE', help: 'Write the figures as JSON' },
} satisfies Flags;

const SECONDS = is.rule(
  'seconds, from 0.1 to 86400',
  (value) => Number(value) >= 0.1 && Number(value) <= 86_400,
);

export async function loadCommand(argv: readonly string[], terminal: Terminal): Promise<number> {
  const args = new Arguments(argv, { ...LOAD_FLAGS, ...SERVER_FLAGS });
  const url = args.url();
  if (!mayLoad(url, args.has('allow-remote'))) {
    throw new ConformanceError(
      'REMOTE_LOAD',
      `${url.hostname} is not loopback; if the server is yours to load, add --allow-remote`,
    );
  }
  const plan = {
    connections: args.number('connections', is.integer(1, 10_000)) ?? 10,
    pipelining: args.number('pipelining', is.integer(1, 1000)) ?? 1,
    duration: args.number('duration', SECONDS) ?? 10,
  };
  const limits = {
    maxErrors: args.number('max-errors', is.integer(0)) ?? 0,
    maxP99: args.number('max-p99'),
    minRate: args.number('min-rate'),
  };
  const bodies = { expectedBody: args.text('expect-body'), anyBody: args.has('any-body') };
  const options = { ...plan, ...bodies, ...(await dialOptions(args)) };

  const onProgress = ({ seconds, replies, errors }: Progress) =>
    showProgress(
      terminal,
      `${seconds.toFixed(0)} of ${plan.duration} s, ${replies} replies, ${errors} errors`,
    );
  const figures = await withServer(args, () => runLoad(url, options, onProgress));
  showProgress(terminal, '');

  const gates = judgeLoad(figures, limits);
  const ok = gates.every((gate) => gate.ok);
  terminal.stdout.write(loadReport(url, plan, figures, gates));
  const json = args.text('json');
  if (json !== undefined)
    await writeText(json, jsonText({ version: 1, url, ok, ...plan, ...figures, gates }));
  return ok ? 0 : 1;
}
