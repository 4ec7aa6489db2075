import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Launch } from './launch.ts';
import { type Result, type ServerResult, judge } from './result.ts';
import {
  type Competitor,
  NATIVE,
  OURS,
  type Round,
  type Sample,
  type Scenario,
  competitorsOf,
} from './scenario.ts';
import { type Server, Unavailable } from './server.ts';
import { medians } from './statistics.ts';

export interface BenchPlan extends Omit<Round, 'competitor'> {
  readonly rounds: number;
  readonly warmUp: number;
  /** Only these servers, where given. */
  readonly servers?: readonly string[] | undefined;
  /** The folder for CPU profiles of our server. */
  readonly profiles?: string | undefined;
}

/** What one competitor has measured so far in a scenario. Its first error ends it, and voids its earlier rounds. */
interface CompetitorState {
  readonly competitor: Required<Competitor>;
  readonly samples: Sample[];
  server?: Server | undefined;
  error?: unknown;
}

/** Measures each competitor in turn, round after round, so that a change in the machine falls on all alike. */
export async function runScenario(scenario: Scenario, plan: BenchPlan, launch: Launch): Promise<Result> {
  const states = competitorsOf(scenario)
    .filter(({ server }) => plan.servers?.includes(server) ?? true)
    .map((competitor): CompetitorState => ({ competitor, samples: [] }));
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

    async function measure(state: CompetitorState, seconds: number): Promise<Sample[]> {
      if ('error' in state) return [];
      const { name, server, setup } = state.competitor;
      const file = `${scenario.id}${name === NATIVE.name ? '-native' : ''}.cpuprofile`;
      const profile =
        plan.profiles && [OURS, NATIVE.name].includes(name) ? join(plan.profiles, file) : undefined;
      try {
        state.server ??= await launch(scenario.app, server, { ...shared, ...setup }, profile);
        return [
          await scenario.measure(state.server, { seconds, generator: plan.generator, competitor: name }),
        ];
      } catch (error) {
        state.error = error;
        return [];
      } finally {
        if (scenario.schedule !== 'warm' || 'error' in state) {
          await state.server?.stop();
          state.server = undefined;
        }
      }
    }

    if (scenario.schedule !== 'once') for (const state of states) await measure(state, plan.warmUp);
    for (let round = 0; round < (scenario.schedule === 'once' ? 1 : plan.rounds); round++) {
      for (const state of rotated(states, round)) state.samples.push(...(await measure(state, plan.seconds)));
    }
  } finally {
    await Promise.all(states.map(async ({ server }) => server?.stop()));
    await Promise.all(extras.map((server) => server.stop()));
    await rm(folder, { recursive: true, force: true });
  }

  const { id, title, metric, targets } = scenario;
  const standings = states.map(resultOf);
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

function resultOf(state: CompetitorState): ServerResult {
  const { competitor, samples, error } = state;
  const { name } = competitor;
  if (!('error' in state)) return { name, status: 'measured', median: medians(samples), rounds: samples };
  const reason = error instanceof Error ? error.message : String(error);
  return { name, status: error instanceof Unavailable ? 'unavailable' : 'failed', reason };
}
