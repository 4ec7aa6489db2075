import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import type { BenchPlan } from './harness/run.ts';
import { type Scenario, competitorsOf } from './harness/scenario.ts';
import { SCENARIOS } from './scenarios/index.ts';

const SERVERS = [...new Set(SCENARIOS.flatMap(competitorsOf).map(({ server }) => server))];

export const USAGE = `Usage: npm run bench -- [options]

Prints Markdown tables. Exits 1 when a server answers wrongly, and 2 when it could not run.

  --scenarios A,B   Only these; "file" picks every scenario that begins with "file-"
  --servers A,B     Only these: ${SERVERS.join(', ')}
  --rounds N        Rounds for each server (3)
  --seconds N       The length of a round, at most 30 (2)
  --warm-up N       Seconds of load before the first round (3)
  --wrk             Use wrk wherever autocannon would run, as a cross-check
  --json FILE       Write every round's figures
  --chart FILE      Draw the work per CPU-second as SVG
  --cpu-prof DIR    Write a profile of our server for each scenario; this slows it
  --install-uws     First install uWebSockets.js into conformance/bench/native
  --help

Scenarios:
${SCENARIOS.map(({ id, title }) => `  ${id.padEnd(20)}${title}`).join('\n')}`;

export interface Command {
  readonly scenarios: readonly Scenario[];
  readonly plan: BenchPlan;
  readonly json: string | undefined;
  readonly chart: string | undefined;
  readonly installUws: boolean;
  readonly help: boolean;
}

export function parseCommand(args: string[]): Command {
  const { values } = parseArgs({
    args,
    options: {
      scenarios: { type: 'string' },
      servers: { type: 'string' },
      rounds: { type: 'string', default: '3' },
      seconds: { type: 'string', default: '2' },
      'warm-up': { type: 'string', default: '3' },
      wrk: { type: 'boolean', default: false },
      json: { type: 'string' },
      chart: { type: 'string' },
      'cpu-prof': { type: 'string' },
      'install-uws': { type: 'boolean', default: false },
      help: { type: 'boolean', short: 'h', default: false },
    },
  });

  const servers = values.servers === undefined ? undefined : names(values.servers);
  const unknown = servers?.find((name) => !SERVERS.includes(name));
  if (unknown !== undefined) throw new Error(`There is no server named "${unknown}"`);

  const picked = values.scenarios === undefined ? SCENARIOS : names(values.scenarios).flatMap(pick);
  const scenarios = [...new Set(picked)].filter((scenario) =>
    competitorsOf(scenario).some(({ server }) => servers?.includes(server) ?? true),
  );
  if (scenarios.length === 0) throw new Error('None of those servers takes part in those scenarios');

  return {
    scenarios,
    plan: {
      rounds: Math.ceil(amount('rounds', values.rounds, 100)),
      // Subscribers answer no pings, so a round has to end before the server's heartbeat drops them.
      seconds: amount('seconds', values.seconds, 30),
      warmUp: amount('warm-up', values['warm-up'], 30),
      generator: values.wrk ? 'wrk' : 'autocannon',
      servers,
      profiles: path(values['cpu-prof']),
    },
    json: path(values.json),
    chart: path(values.chart),
    installUws: values['install-uws'],
    help: values.help,
  };
}

function names(list: string): string[] {
  return list.split(',').map((name) => name.trim());
}

function pick(name: string): Scenario[] {
  const found = SCENARIOS.filter(({ id }) => id === name || id.startsWith(`${name}-`));
  if (found.length === 0) throw new Error(`There is no scenario named "${name}"`);
  return found;
}

function amount(flag: string, text: string, most: number): number {
  const value = Number(text);
  if (value > 0 && value <= most) return value;
  throw new Error(`--${flag} must be a number above 0 and at most ${most}, not "${text}"`);
}

// npm runs a script in its workspace, and names in INIT_CWD the folder where the user typed it.
function path(name: string | undefined): string | undefined {
  return name && resolve(process.env.INIT_CWD ?? '', name);
}
