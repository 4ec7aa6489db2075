import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Launch } from './launch.ts';
import { type Result, type Standing, judge } from './result.ts';
import { type Entrant, OURS, type Round, type Sample, type Scenario, entrantsOf } from './scenario.ts';
import { type Server, Unavailable } from './server.ts';
import { medians } from './statistics.ts';

export interface Plan extends Round {
  readonly rounds: number;
  readonly warmUp: number;
  /** Only these servers, where given. */
  readonly servers?: readonly string[] | undefined;
  /** The folder for CPU profiles of our server. */
  readonly profiles?: string | undefined;
}

/** One entrant's way through a scenario. Its first error ends it, and voids its earlier rounds. */
interface Lane {
  readonly entrant: Required<Entrant>;
  readonly samples: Sample[];
  server?: Server | undefined;
  error?: unknown;
}

/** Measures each entrant in turn, round after round, so that a change in the machine falls on all alike. */
export async function runScenario(scenario: Scenario, plan: Plan, launch: Launch): Promise<Result> {
  const lanes = entrantsOf(scenario)
    .filter(({ server }) => plan.servers?.includes(server) ?? true)
    .map((entrant): Lane => ({ entrant, samples: [] }));
  const folder = await mkdtemp(join(tmpdir(), 'quayside-bench-'));
  const extras: Server[] = [];

  try {
    const shared = await scenario.prepare?.({
      folder,
      async launch(app, name) {
        const server = await launch(app, name, {});
        extras.push(server);
        return server;
      },
    });

    async function measure(lane: Lane, seconds: number): Promise<Sample[]> {
      if ('error' in lane) return [];
      const { name, server, setup } = lane.entrant;
      const profile =
        plan.profiles && name === OURS ? join(plan.profiles, `${scenario.id}.cpuprofile`) : undefined;
      try {
        lane.server ??= await launch(scenario.app, server, { ...shared, ...setup }, profile);
        return [await scenario.measure(lane.server, { seconds, generator: plan.generator })];
      } catch (error) {
        lane.error = error;
        return [];
      } finally {
        if (scenario.schedule !== 'warm' || 'error' in lane) {
          await lane.server?.stop();
          lane.server = undefined;
        }
      }
    }

    if (scenario.schedule !== 'once') for (const lane of lanes) await measure(lane, plan.warmUp);
    for (let round = 0; round < (scenario.schedule === 'once' ? 1 : plan.rounds); round++) {
      for (const lane of rotated(lanes, round)) lane.samples.push(...(await measure(lane, plan.seconds)));
    }
  } finally {
    await Promise.all(lanes.map(async ({ server }) => server?.stop()));
    await Promise.all(extras.map((server) => server.stop()));
    await rm(folder, { recursive: true, force: true });
  }

  const { id, title, metric, targets } = scenario;
  const standings = lanes.map(standingOf);
  return {
    id,
    title,
    metric,
    standings,
    verdicts: targets.map((target) => judge(target, metric, standings)),
  };
}

function rotated<Item>(items: readonly Item[], by: number): Item[] {
  const first = by % items.length;
  return [...items.slice(first), ...items.slice(0, first)];
}

function standingOf(lane: Lane): Standing {
  const { entrant, samples, error } = lane;
  const { name } = entrant;
  if (!('error' in lane)) return { name, status: 'measured', median: medians(samples), rounds: samples };
  const reason = error instanceof Error ? error.message : String(error);
  return { name, status: error instanceof Unavailable ? 'unavailable' : 'failed', reason };
}
