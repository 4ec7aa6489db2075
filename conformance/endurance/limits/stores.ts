// Whatever the server keeps on a client's behalf stays within its limit, when many times more is offered.
import { truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { type Client, ask, post, withClient } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { scratchFolder } from '../harness/static-root.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { size } from '../harness/units.ts';
import { KiB, MiB } from '../server/protocol.ts';

const HISTORY = 16 * MiB;
const QUEUE = 4 * MiB;
const CACHE = 64 * MiB;
/** For code, and for the buffers of connections. */
const ALLOWANCE = 8 * MiB;

interface Store {
  readonly name: string;
  /** The most that the server may hold. */
  readonly bound: number;
  /** Offers more than fits, and calls `sample` as it goes. */
  readonly overfill: (
    server: ServerProcess,
    sample: () => Promise<void>,
    run: TrialRun,
    root: string,
  ) => Promise<unknown>;
}

async function publish({ url }: ServerProcess, bytes: number, times: number): Promise<string> {
  const reply = await ask(url, post(`/push/publish?times=${times}`, 'text/plain', 'x'.repeat(bytes)));
  expectStatus(reply, 200);
  return reply.body.toString();
}

function queue(name: string, subscribe: (client: Client) => Promise<unknown>): Store {
  return {
    name: `The queue of ${name} that never reads`,
    // An event in the history keeps its text, and its encoding for each transport that it went out on.
    bound: 2 * HISTORY + QUEUE,
    overfill: (server, sample) =>
      withClient(server.url, async (client) => {
        await subscribe(client);
        client.socket.pause();
        for (let sent = 0; (await server.ask('peers')) > 0; sent += 2 * MiB) {
          // The rest is room for what the kernel takes.
          ensure(sent < QUEUE + 28 * MiB, 'the peer to be dropped', `it still there after ${size(sent)}`);
          await publish(server, 64 * KiB, 32);
          await sample();
        }
      }),
  };
}

function history(name: string, bytes: number, times: number): Store {
  return {
    name: `The hub's history, by ${name}`,
    bound: HISTORY,
    async overfill(server, sample, run) {
      const id = await publish(server, 1, 1);
      for (let round = run.pick(20, 2); round > 0; round--) {
        await publish(server, bytes, times);
        await sample();
      }
      await withClient(server.url, async (client) => {
        client.request({ target: '/push/events', fields: [`Last-Event-ID: ${id}`] });
        for (let line = ''; !/^event: ?gap\n/.test(line); line = await client.line('a gap')) {
          ensure(!/^data: ?x/.test(line), 'a gap', 'an event');
        }
      });
    },
  };
}

const STORES: readonly Store[] = [
  queue('a WebSocket peer', (client) => client.upgrade('/push/socket')),
  queue('an SSE peer', async (client) => {
    client.request({ target: '/push/events' });
    await client.head();
  }),
  history('count', 10, 5001),
  history('size', 64 * KiB, 130),
  {
    name: 'The file cache',
    bound: CACHE,
    async overfill({ url }, sample, run, root) {
      for (let index = run.pick(160, 24); index > 0; index--) {
        const path = join(root, `${index}.bin`);
        writeFileSync(path, '');
        truncateSync(path, 4 * MiB);
        expectStatus(await ask(url, { target: `/files/${index}.bin` }), 200);
        if (index % 8 === 1) await sample();
      }
    },
  },
  {
    name: 'Names and fields that never repeat',
    bound: 0,
    overfill: ({ url }, sample, run) =>
      withClient(url, async (client) => {
        for (let index = run.pick(6000, 300); index > 0; index--) {
          const word = String(index).padEnd(200, 'a');
          const target = [`/files/${word}`, `/inspect/${word}`, '/api/orders/7'][index % 3];
          // If the server kept a short field as a slice of the head, it would keep this padding too.
          const fields = [
            `Accept: a/b${index}cdefghijklm, */*`,
            `Accept-Encoding: ${word}`,
            'X-A: '.padEnd(60_000, 'a'),
          ];
          expectStatus(await client.ask({ target, fields }), 200, 404);
          if (index % 1000 === 1) await sample();
        }
      }),
  },
];

export const stores: Trial = {
  id: 'limits-memory',
  title: 'Queues, history and caches stay within their limits',
  async run(run) {
    const root = scratchFolder(run);
    // On a server of its own, each store starts empty.
    for (const group of run.pick(
      STORES.map((store) => [store]),
      [[...STORES]],
    )) {
      await run.checkEach(group, { root }, async ({ bound, overfill }, server) => {
        const before = await server.held();
        let most = 0;
        const sample = async (): Promise<void> => {
          most = Math.max(most, (await server.held()) - before);
          ensure(most <= bound + ALLOWANCE, `at most ${size(bound + ALLOWANCE)} held`, size(most));
        };
        await overfill(server, sample, run, root);
        return `holds at most ${size(most)}`;
      });
    }
  },
};
