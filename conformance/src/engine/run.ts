import { dial, type DialOptions } from '../wire/dial.ts';
import { Violation } from '../wire/violation.ts';
import type { Check } from './check.ts';
import { ConformanceError, messageOf } from './errors.ts';
import { Probe, type Discoveries } from './probe.ts';
import { Counterexample } from './property.ts';
import { speaksOnlyHttp2 } from './protocols.ts';
import { rerunCommand } from './rerun.ts';
import { summarize, type CheckResult, type Finding, type Outcome, type Report } from './result.ts';
import type { Settings } from './settings.ts';
import { Skip, skip } from './verdict.ts';

const ONLY_HTTP2 = 'the server speaks only HTTP/2';

/** Checks against one server, which share what they discover about it. */
export class CheckRunner {
  readonly #settings: Settings;
  readonly #rerunFlags: readonly string[];
  readonly #discoveries: Discoveries = new Map();

  constructor(settings: Settings, rerunFlags: readonly string[] = []) {
    this.#settings = settings;
    this.#rerunFlags = rerunFlags;
  }

  /** Runs the checks a few at a time, and reports them in the order given. */
  async all(checks: readonly Check[], onResult?: (result: CheckResult) => void): Promise<Report> {
    const { url, seed, known, concurrency } = this.#settings;
    const [startedAt, start] = [new Date().toISOString(), performance.now()];
    await ensureReachable(url, this.#settings);

    const results: CheckResult[] = [];
    const queue = checks.entries();
    const work = async () => {
      for (const [index, check] of queue) {
        const result = await this.one(check);
        results[index] = result;
        onResult?.(result);
      }
    };
    await Promise.all(Array.from({ length: concurrency }, work));

    const summary = summarize(results);
    const fixed = results
      .filter(({ id, status }) => status === 'pass' && known.includes(id))
      .map(({ id }) => id);
    const duration = Math.round(performance.now() - start);
    const ok = summary.fail === summary.known;
    return { version: 1, url: url.href, seed, startedAt, duration, ok, summary, fixed, checks: results };
  }

  /** Runs one check. Whatever the server does, this resolves within the time limit of a check. */
  async one(check: Check): Promise<CheckResult> {
    const { id, title, spec, level } = check;
    const start = performance.now();
    const outcome = await this.#outcome(check);
    const section = id.slice(0, id.indexOf('.'));
    return { id, ...outcome, section, title, spec, level, duration: Math.round(performance.now() - start) };
  }

  async #outcome(check: Check): Promise<Outcome> {
    const probe = new Probe(this.#settings, this.#discoveries);
    try {
      if (check.slow && !this.#settings.slow) skip('waits for a timeout of the server, so it needs --slow');
      await within(timeLimit(check, this.#settings), check.run(probe));
      return { status: 'pass' };
    } catch (error) {
      if (error instanceof Skip) return { status: 'skip', reason: error.message };
      const finding = this.#finding(check, probe, error);
      if (await this.#lacksHttp1(check, probe)) return { status: 'skip', reason: ONLY_HTTP2 };
      const status = check.level === 'MUST' ? 'fail' : 'warn';
      const known = status === 'fail' && this.#settings.known.includes(check.id);
      return { status, known, finding };
    } finally {
      probe.close();
    }
  }

  /** Asked only after a failure, so a server that speaks HTTP/1.1 well gets no request that a check did not send. */
  async #lacksHttp1(check: Check, failed: Probe): Promise<boolean> {
    if (check.http2 || failed.origin !== this.#settings.url.origin) return false;
    const probe = new Probe(this.#settings, this.#discoveries);
    return within(2 * this.#settings.timeout, probe.once(speaksOnlyHttp2))
      .catch(() => false)
      .finally(() => probe.close());
  }

  #finding(check: Check, probe: Probe, error: unknown): Finding {
    const { expected, found } =
      error instanceof Violation
        ? error
        : { expected: 'a reply that can be judged', found: messageOf(error) };
    return {
      expected,
      found,
      connections: probe.transcripts(),
      ...(error instanceof Counterexample && {
        counterexample: { input: error.input, seed: this.#settings.seed },
      }),
      rerun: rerunCommand(check, this.#settings, this.#rerunFlags),
    };
  }
}

/** The most that a check may take, in ms. It stops a server that drips bytes for ever. */
export function timeLimit(
  check: Check,
  { timeout, slowTimeout }: Pick<Settings, 'timeout' | 'slowTimeout'>,
): number {
  return 10 * timeout + (check.slow ? 2 * slowTimeout : 0);
}

export async function ensureReachable(url: URL, options: DialOptions): Promise<void> {
  try {
    (await dial(url, options, ['http/1.1', 'h2'])).destroy();
  } catch (cause) {
    const hint = /certificate/i.test(messageOf(cause)) ? ' (see --ca and --insecure)' : '';
    throw new ConformanceError('UNREACHABLE', `Cannot reach ${url.origin}: ${messageOf(cause)}${hint}`, {
      cause,
    });
  }
}

export function within<T>(limit: number, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Violation(`an end within ${limit} ms`, 'none')), limit);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
