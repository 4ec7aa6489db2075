import { withDeadline } from '@quayside/http-core/timing';
import type { ServerSetup } from '../server/protocol.ts';
import { ServerProcess } from './server-process.ts';

export interface TrialPlan {
  readonly seed: number;
  /** Small counts, short timeouts, and no verdict that depends on the machine's speed. */
  readonly short: boolean;
  /** The length of the soak. */
  readonly minutes: number;
  /** Runs only the cases whose name holds this text. */
  readonly only?: string | undefined;
  /** See `ServerSetup.plant`. */
  readonly plant?: string | undefined;
}

export interface Trial {
  readonly id: string;
  readonly title: string;
  /** Seconds after which it is stopped and fails, where that is not a quarter of an hour. */
  readonly deadline?: (plan: TrialPlan) => number;
  run(run: TrialRun): Promise<void>;
}

export interface CaseResult {
  readonly name: string;
  readonly passed: boolean;
  /** What was measured, or what went wrong. */
  readonly detail: string;
}

export function describe(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** One run of a trial: what it has started, and what it has found. */
export class TrialRun {
  readonly plan: TrialPlan;
  readonly findings: CaseResult[] = [];
  readonly #onFinding: (finding: CaseResult) => void;
  readonly #cleanups: (() => unknown)[] = [];
  #over = false;

  constructor(plan: TrialPlan, onFinding: (finding: CaseResult) => void) {
    this.plan = plan;
    this.#onFinding = onFinding;
  }

  /** True once the trial has ended or passed its deadline. Every open-ended loop watches it. */
  get over(): boolean {
    return this.#over;
  }

  /** A value for the full form, and one for the short. */
  pick<Value>(full: Value, short: Value): Value {
    return this.plan.short ? short : full;
  }

  /** A verdict on speed, which the short form does not give. */
  within(limit: number, took: number, what: string): void {
    if (!this.plan.short && took > limit)
      throw new Error(`${what} took ${Math.round(took)} ms, over ${limit}`);
  }

  defer(cleanup: () => unknown): void {
    if (this.#over) void cleanup();
    else this.#cleanups.push(cleanup);
  }

  launch(setup: ServerSetup = {}): Promise<ServerProcess> {
    const server = new ServerProcess({ ...setup, plant: this.plan.plant });
    this.defer(() => server.stop());
    return server.ready();
  }

  chosen<Case extends { readonly name: string }>(cases: readonly Case[]): Case[] {
    return cases.filter(({ name }) => name.includes(this.plan.only ?? ''));
  }

  /** Records what `judge` returns or throws. A server that has crashed or hung fails the case, and is named as the cause. */
  async check(name: string, server: ServerProcess, judge: () => Promise<string> | string): Promise<boolean> {
    const [verdict] = await Promise.allSettled([Promise.resolve().then(judge)]);
    const [health] = await Promise.allSettled([server.ask('cpu')]);
    if (health.status === 'fulfilled' && verdict.status === 'fulfilled')
      return this.record(name, true, verdict.value);
    const causes = [health, verdict].flatMap((step) =>
      step.status === 'rejected' ? describe(step.reason) : [],
    );
    return this.record(name, false, [...new Set(causes)].join('\n'));
  }

  /** Checks cases in turn on one server, which is replaced after a failure so that the rest still count. */
  async checkEach<Case extends { readonly name: string }>(
    cases: readonly Case[],
    setup: ServerSetup,
    judge: (item: Case, server: ServerProcess) => Promise<string>,
  ): Promise<void> {
    let current: ServerProcess | undefined;
    for (const item of this.chosen(cases)) {
      if (this.#over) break;
      const server = (current ??= await this.launch(setup));
      if (await this.check(item.name, server, () => judge(item, server))) continue;
      await server.stop();
      current = undefined;
    }
    await current?.stop();
  }

  record(name: string, passed: boolean, detail: string): boolean {
    if (this.#over) return passed;
    const finding = { name, passed, detail };
    this.findings.push(finding);
    this.#onFinding(finding);
    return passed;
  }

  async end(): Promise<void> {
    this.#over = true;
    for (const cleanup of this.#cleanups.splice(0).reverse()) await cleanup();
  }
}

export async function runTrial(
  trial: Trial,
  plan: TrialPlan,
  onFinding: (finding: CaseResult) => void = () => {},
): Promise<CaseResult[]> {
  const run = new TrialRun(plan, onFinding);
  const seconds = trial.deadline?.(plan) ?? 900;
  const late = () => new Error(`it did not end within ${seconds} s`);
  await withDeadline(globalThis, seconds * 1000, trial.run(run), late).catch((error: unknown) =>
    run.record('The trial', false, describe(error)),
  );
  await run.end();
  return run.findings;
}
