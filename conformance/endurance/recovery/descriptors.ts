// The server runs out of descriptors while it has work, and then has them again.
import { setTimeout as sleep } from 'node:timers/promises';
import { ensure, hasStatus } from '../../src/engine/verdict.ts';
import { Client, withClient } from '../harness/client.ts';
import { Random } from '../harness/random.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot } from '../harness/static-root.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { duration } from '../harness/units.ts';
import { until } from '../harness/waiting.ts';
import { CALLS, type TrafficCall, expectAnswer, makeCall } from '../traffic/calls.ts';
import { DeliveryLog } from '../traffic/delivery-log.ts';

const DESCRIPTORS = 256;

/** Opens more connections than the server can take, and resolves when it has turned one away. */
async function exhaust(run: TrialRun, url: URL): Promise<Client[]> {
  const squatters = await Promise.all(
    Array.from({ length: DESCRIPTORS + 50 }, () => Client.open(url).catch(() => [])),
  );
  const connected = squatters.flat();
  run.defer(() => connected.forEach((client) => client.reset()));
  await until('the server turns a connection away', () => connected.some(({ socket }) => !socket.readable));
  return connected;
}

/** With no descriptor to be had, a call may fail as the server's fault. It may not get a wrong answer, such as a 404. */
async function callInDrought(client: Client, call: TrafficCall): Promise<boolean> {
  const reply = await client.ask(call.parts);
  if (hasStatus(reply, '5xx')) return false;
  expectAnswer(reply, call);
  return true;
}

async function shortage(
  run: TrialRun,
  server: ServerProcess,
  random: Random,
): Promise<{ failed: number; idle: number }> {
  const { url } = server;
  const callers = await Promise.all(CALLS.map(() => Client.open(url)));
  await Promise.all(callers.map((client) => client.ask({ target: '/users/7' })));
  const squatters = await exhaust(run, url);
  const answered = await Promise.all(
    CALLS.map((make, index) => callInDrought(callers[index] as Client, makeCall(make, random))),
  );

  const before = await server.ask('cpu');
  await sleep(run.pick(2000, 0));
  const idle = (await server.ask('cpu')) - before;
  run.within(1000, idle, 'waiting 2 s for descriptors');

  for (const client of [...squatters, ...callers]) client.reset();
  await until('the connections have closed', async () => (await server.ask('connections')) < 20);
  return { failed: answered.filter((right) => !right).length, idle };
}

async function recover(run: TrialRun, server: ServerProcess): Promise<string> {
  const random = new Random(run.plan.seed, 'descriptors');
  const deliveries = new DeliveryLog(run, server.url, 3, 5);
  await deliveries.flowing();
  // The first shortage finds the server cold, so whatever it loads on first use fails to load.
  const shortages = [];
  for (let round = run.pick(3, 1); round > 0; round--) {
    shortages.push(await shortage(run, server, random));
    for (const make of CALLS) {
      const call = makeCall(make, random);
      expectAnswer(await withClient(server.url, (client) => client.ask(call.parts)), call);
    }
  }
  const failed = shortages.map((one) => one.failed);
  ensure(Math.min(...failed) > 0, 'some calls to want a descriptor in vain', 'none');
  const idle = duration(Math.max(...shortages.map((one) => one.idle)));
  return `${failed.join(', ')} of ${CALLS.length} calls got a 5xx meanwhile, and none after; ${idle} of CPU while waiting; ${await deliveries.close()}`;
}

export const descriptors: Trial = {
  id: 'recovery-descriptors',
  title: 'After running out of descriptors, everything works again',
  run: (run) =>
    run.checkEach(
      [{ name: `A limit of ${DESCRIPTORS}` }],
      { root: createStaticRoot(run), descriptors: DESCRIPTORS },
      (_, server) => recover(run, server),
    ),
};
