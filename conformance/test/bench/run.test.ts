import { expect, test } from 'vitest';
import { parseCommand } from '../../bench/command-line.ts';
import { runScenario } from '../../bench/harness/run.ts';
import { Unavailable } from '../../bench/harness/server.ts';
import { median, percentile } from '../../bench/harness/statistics.ts';
import { chart } from '../../bench/report/chart.ts';
import { scenarioTable, targetsTable } from '../../bench/report/markdown.ts';

/** Runs a scenario whose servers give these figures in turn: first for the warm-up, then for three rounds. */
async function run(figures, changes = {}) {
  const events = [];
  const launch = async (_, name) => {
    if (figures[name] === undefined) throw new Unavailable('not installed');
    events.push(`+${name}`);
    return { name, stop: async () => events.push(`-${name}`) };
  };
  const scenario = {
    id: 'work',
    title: 'This & that',
    competitors: Object.keys(figures),
    schedule: 'warm',
    metric: 'perCpu',
    targets: [{ peer: 'peer', times: 2 }],
    async measure({ name }) {
      events.push(name);
      const value = figures[name].shift();
      if (value instanceof Error) throw value;
      return { perCpu: value, p99: value };
    },
    ...changes,
  };
  return { events, ...(await runScenario(scenario, { rounds: 3, seconds: 1, warmUp: 1 }, launch)) };
}

test('rounds are interleaved, and the median leaves out the warm-up', async () => {
  const result = await run({ quayside: [999, 10, 90, 30], peer: [999, 20, 20, 1] });
  expect(result.events.join(' ')).toBe(
    '+quayside quayside +peer peer quayside peer peer quayside quayside peer -quayside -peer',
  );
  expect(result.verdicts).toMatchObject([{ reached: 1.5, met: false }]);
  expect(scenarioTable(result)).toMatch(/Quayside +\| 30 \(10–90\) .*\n\| peer +\| 20 \(1–20\) +\| 1\.50 ×/);
  expect(targetsTable([result])).toMatch(/≥ 2 × peer +\| 1\.50 × +\| no /);
  expect(chart([result]).match(/(?<=class="(?:ours|peer)".*width=")\d+/g)).toEqual(['260', '173']);
  expect(chart([result])).toContain('This &amp; that');
});

test('where less is better, a target is a ceiling', async () => {
  const targets = [{ peer: 'peer', times: 1 }, { bound: 4 }];
  const { verdicts } = await run({ quayside: [5, 5, 5, 5], peer: [6, 6, 6, 6] }, { metric: 'p99', targets });
  expect(verdicts.map(({ met }) => met)).toEqual([true, false]);
});

test('a target can be for the native transport, and against the better of two peers', async () => {
  const of = 'quayside, native';
  const targets = [
    { of, peer: ['uws', 'bun'], times: 1 },
    { of, peer: ['uws', 'missing'], times: 1 },
    { of, peer: 'quayside', times: 1 },
  ];
  const figures = () => ({ quayside: [2], [of]: [6], uws: [4], bun: [8], missing: undefined });
  const speed = await run(figures(), { schedule: 'once', targets });
  expect(speed.verdicts.map(({ reached }) => reached)).toEqual([0.75, undefined, 3]);
  expect(scenarioTable(speed)).toMatch(/Bun +\| 8 +\| 0\.25 × +\| 0\.75 ×/);
  expect(targetsTable([speed])).toMatch(
    /Quayside, native .* the better of uWebSockets.js and Bun +\| 0\.75 × +\| no/,
  );
  const latency = await run(figures(), { schedule: 'once', metric: 'p99', targets });
  expect(latency.verdicts[0]).toMatchObject({ reached: 1.5, met: false });
});

test('a server that fails once has no figure, and a missing one is told apart', async () => {
  const result = await run({
    quayside: [9, 9, 9, new Error('wrong reply')],
    peer: [1, 1, 1, 1],
    uws: undefined,
  });
  expect(result.standings.map(({ status }) => status)).toEqual(['failed', 'measured', 'unavailable']);
  expect(result.events).toContain('-quayside');
  expect(scenarioTable(result)).toContain(
    'Quayside FAILED: wrong reply.\n\nuWebSockets.js was left out: not installed.',
  );
  expect(targetsTable([result])).toContain('not measured');
  expect(chart([result])).not.toContain('Quayside');
});

test.for([
  ['cold', 4],
  ['once', 1],
])('a %s scenario has a new process for each of its %i runs', async ([schedule, runs]) => {
  const { events } = await run({ peer: [1, 1, 1, 1] }, { schedule });
  expect(events.join('')).toBe('+peerpeer-peer'.repeat(runs));
});

test('statistics sort by number', () => {
  expect([median([10, 9, 100]), median([4, 1, 2, 10])]).toEqual([10, 3]);
  expect(
    percentile(
      Array.from({ length: 200 }, (_, index) => 200 - index),
      0.99,
    ),
  ).toBe(198);
});

test('the command line picks scenarios by name, family and server', () => {
  const picked = (line) => parseCommand(line.split(' ')).scenarios.map(({ id }) => id);
  expect(picked('--scenarios get,latency')).toEqual(['get', 'latency-paced', 'latency-single']);
  expect(picked('--servers nginx')).toEqual(['file-small', 'file-large']);
  expect(() => picked('--scenarios gte')).toThrow('no scenario named "gte"');
  expect(() => picked('--servers apache')).toThrow('no server named "apache"');
  expect(() => picked('--seconds soon')).toThrow('--seconds must be a number');
});
