import fc from 'fast-check';
import { ensure } from '../../src/engine/verdict.ts';
import type { Reply } from '../../src/wire/connection.ts';
import { quote, visible } from '../../src/wire/visible.ts';
import { type Client, withClient } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { SECRET } from '../harness/static-root.ts';
import { type TrialRun, describe } from '../harness/trial.ts';
import { count } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';

/** A campaign stops here, with however many inputs it has tried. */
const TIME_LIMIT = 90_000;

export interface Campaign {
  readonly name: string;
  /** How many inputs the full form tries. The short form tries a hundredth. */
  readonly runs: number;
  readonly inputs: fc.Arbitrary<string>;
  /** Throws on a fault. Otherwise it names the outcome, and the tally of those shows how deep the inputs reach. */
  readonly attempt: (input: string, server: ServerProcess) => Promise<string | number>;
}

/** Tries the campaign's inputs, and throws with the smallest that fails. */
export async function wage(
  { runs, inputs, attempt }: Campaign,
  run: TrialRun,
  server: ServerProcess,
): Promise<string> {
  const tally = new Map<string | number, number>();
  let fatal: string | undefined;
  const property = fc.asyncProperty(inputs, async (input) => {
    // With the server gone every input would fail, and shrinking would lose the one that did it.
    if (fatal !== undefined || run.over) return;
    try {
      const outcome = await attempt(input, server);
      tally.set(outcome, (tally.get(outcome) ?? 0) + 1);
    } catch (error) {
      await server.ask('cpu').catch(() => (fatal = input));
      throw error;
    }
  });
  const { counterexample, errorInstance, numRuns } = await fc.check(property, {
    seed: run.plan.seed,
    numRuns: run.pick(runs, runs / 100),
    interruptAfterTimeLimit: TIME_LIMIT,
  });
  if (counterexample) {
    const cause = describe(errorInstance);
    const logged = cause.includes('status 500') ? `\nlogged: ${server.lastError}` : '';
    throw new Error(`${cause}\ninput: "${visible(counterexample[0]).slice(0, 2000)}"${logged}`);
  }
  await until('every connection has closed', async () => (await server.ask('connections')) === 0);
  const outcomes = [...tally]
    .sort(([, a], [, b]) => b - a)
    .map(([outcome, times]) => `${outcome} × ${count(times)}`);
  return `${count(numRuns)} inputs (${outcomes.join(', ')})`;
}

/** Sends the bytes and a FIN, after which the server has nothing to wait for. */
export function sendAll<Value>(
  url: URL,
  bytes: string,
  read: (client: Client) => Promise<Value>,
): Promise<Value> {
  return withClient(url, (client) => {
    client.send(bytes);
    client.end();
    return read(client);
  });
}

/** What holds of any reply, whatever was sent. */
export function expectSound({ status, flaws, body }: Reply): void {
  ensure(status !== 500, 'a refusal or an answer', 'status 500');
  ensure(flaws.length === 0, 'a well-formed head', quote(flaws[0]?.line ?? ''));
  ensure(!body.includes(SECRET), 'no hidden file', 'its content');
}

/** The first reply to a request that is not HEAD. The server must then close. */
export function soundReply(url: URL, request: string): Promise<Reply> {
  return sendAll(url, request, async (client) => {
    let head = await client.head();
    if (head.status === 100) head = await client.head();
    // A FIN ends an event stream wherever it stands, so its body is passed over like that of a reply to HEAD.
    const endless = head.fields.get('content-type')?.startsWith('text/event-stream');
    const reply = await client.finishReply(head, endless ? 'HEAD' : 'GET');
    expectSound(reply);
    while (await client.some('the connection to close'));
    return reply;
  });
}
