import { ConformanceError, messageOf } from '../engine/errors.ts';
import { Probe } from '../engine/probe.ts';
import { ensureReachable, within } from '../engine/run.ts';
import { DEFAULTS } from '../engine/settings.ts';
import type { DialOptions } from '../wire/dial.ts';
import { bodyMatcher } from './body-match.ts';
import { passOverInterimReplies } from './interim.ts';
import { Tally, type Figures } from './tally.ts';

export interface Plan {
  connections: number;
  pipelining: number;
  /** In seconds. */
  duration: number;
}

export interface LoadOptions extends Plan, DialOptions {
  expectedBody: string | undefined;
  anyBody: boolean;
}

export interface Progress {
  seconds: number;
  replies: number;
  errors: number;
}

/** Sends GET requests to `url` for as long as the plan says, and verifies each reply. */
export async function runLoad(
  url: URL,
  options: LoadOptions,
  onProgress: (progress: Progress) => void,
): Promise<Figures> {
  const { connections, pipelining, duration, timeout, expectedBody, anyBody } = options;
  await ensureReachable(url, options);
  const matches = anyBody ? () => true : bodyMatcher(expectedBody ?? (await referenceBody(url, options)));
  // Loaded late, as it doubles the start-up time of a run that only checks.
  const { default: autocannon } = await import('autocannon');

  const tally = new Tally();
  const ticker = setInterval(() => {
    const { seconds, replies, errors } = tally.figures();
    onProgress({ seconds, replies, errors: errors.total });
  }, 250);
  try {
    await autocannon({
      url: url.href,
      connections,
      pipelining,
      duration,
      timeout: timeout / 1000,
      // It stops only when it takes a sample.
      sampleInt: 50,
      headers: { 'user-agent': 'quayside-conform' },
      setupClient(client) {
        passOverInterimReplies(client);
        tally.watch(client, pipelining);
      },
      verifyBody(body) {
        if (!matches(String(body))) tally.wrongBody(String(body));
        return true;
      },
    });
  } finally {
    clearInterval(ticker);
  }
  return tally.figures();
}

async function referenceBody(url: URL, { timeout, insecure, ca }: DialOptions): Promise<string> {
  const probe = new Probe({ ...DEFAULTS, url, timeout, insecure, ca }, new Map());
  try {
    return (await within(10 * timeout, probe.exchange())).body.toString();
  } catch (cause) {
    throw new ConformanceError(
      'UNREACHABLE',
      `${url.href} gives no reply to compare with: ${messageOf(cause)}`,
      { cause },
    );
  } finally {
    probe.close();
  }
}
