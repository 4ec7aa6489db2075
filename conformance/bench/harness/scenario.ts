import type { Setup } from '../servers/setup.ts';
import type { Server } from './server.ts';

/** Our server, on the `node` transport. */
export const OURS = 'quayside';
/** The same server on the native transport. */
export const NATIVE = { name: 'quayside, native', server: OURS, setup: { transport: 'native' } } as const;

export const METRICS = {
  perCpu: { label: 'Per CPU-second', better: 'higher' },
  rate: { label: 'Per second', better: 'higher' },
  p99: { label: 'p99, ms', better: 'lower' },
  startup: { label: 'To the first reply, ms', better: 'lower' },
  resident: { label: 'Resident KiB per connection', better: 'lower' },
  heap: { label: 'Heap KiB per connection', better: 'lower' },
  peak: { label: 'Peak resident MiB', better: 'lower' },
  instantiations: { label: 'Type instantiations', better: 'lower' },
} as const;

export type Metric = keyof typeof METRICS;

/** The figures of one round. */
export type Sample = Partial<Record<Metric, number>>;

/** What our figure should reach: a multiple of a peer's, or of the best of several, or a bound of its own. */
export type Target = {
  /** The competitor that it is for. The default is `OURS`. */
  readonly of?: string;
} & ({ readonly peer: string | readonly string[]; readonly times: number } | { readonly bound: number });

export interface Round {
  readonly seconds: number;
  readonly generator: 'autocannon' | 'wrk';
  /** The name of the one that is measured. */
  readonly competitor: string;
}

/** Throws when the server answers wrongly, so that it gets no figure. */
export type Measure = (server: Server, round: Round) => Promise<Sample>;

export interface Competitor {
  readonly name: string;
  /** The file in the app's folder, where it is not `name`. */
  readonly server?: string;
  readonly setup?: Setup;
}

/** What a scenario's servers need around them. `folder` is removed afterwards. */
export interface ScenarioContext {
  readonly folder: string;
  /** Starts a further server, which is stopped with the scenario and is not measured. */
  launch(app: string, server: string): Promise<Server>;
}

export interface Scenario {
  readonly id: string;
  readonly title: string;
  /** The folder in `servers/`. */
  readonly app: string;
  readonly competitors: readonly (string | Competitor)[];
  /**
   * `warm`: one process serves a warm-up and every round. `cold`: each round has a new process.
   * `once`: a single round in a new process, for memory, which hardly varies.
   */
  readonly schedule: 'warm' | 'cold' | 'once';
  /** The figure that the targets and the chart are about. */
  readonly metric: Metric;
  readonly targets: readonly Target[];
  readonly prepare?: (context: ScenarioContext) => Promise<Setup>;
  readonly measure: Measure;
}

export function competitorsOf(scenario: Scenario): Required<Competitor>[] {
  return scenario.competitors
    .map((competitor): Competitor => (typeof competitor === 'string' ? { name: competitor } : competitor))
    .map(({ name, server = name, setup = {} }) => ({ name, server, setup }));
}
