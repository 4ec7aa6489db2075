// Cost grows in proportion to the input, up to each limit, and however the input is cut.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { BINARY, CONTINUATION, frame } from '../../src/checks/websocket/frames.ts';
import { ensure, expectStatus } from '../../src/engine/verdict.ts';
import { formatRequest } from '../../src/wire/request.ts';
import { type Client, withClient } from '../harness/client.ts';
import type { ServerProcess } from '../harness/server-process.ts';
import { createStaticRoot } from '../harness/static-root.ts';
import type { TrialRun, Trial } from '../harness/trial.ts';
import { duration, size as sizeText } from '../harness/units.ts';
import { KiB, MiB } from '../server/protocol.ts';
import { SHAPES, type InputShape } from './shapes.ts';

/** How many times more a byte of a large input may cost than one of a smaller. Quadratic growth gives 10 at each step. */
const TIME_FACTOR = 4;
/** A cost in ms below which nothing is judged, as it is mostly noise. */
const TIME_FLOOR = 2;
/** How many times its size an unfinished input may hold in memory, on top of the allowance. */
const MEMORY_FACTOR = 4;
const MEMORY_ALLOWANCE = MiB;
/** Cost is judged by CPU time. By the clock, the largest inputs are slow on a busy machine. */
const LONG_WAIT = 120_000;

interface Input {
  readonly name: string;
  /** The usual size, ten times that, and just below the limit. */
  readonly sizes: readonly number[];
  readonly bytewise?: boolean;
  readonly bytes: (url: URL, size: number) => Buffer;
  /** Prepares the connection, and gives the check of the answer. */
  readonly begin: (client: Client, size: number) => Promise<() => Promise<unknown>>;
}

export interface Cost {
  readonly size: number;
  /** Milliseconds of the server's CPU. */
  readonly cpu: number;
}

function request({ name, usual, most, statuses, build }: InputShape): Input {
  return {
    name,
    sizes: [usual, 10 * usual, most],
    bytes: (url, size) => Buffer.from(formatRequest(url, build(size)), 'latin1'),
    begin: async (client) => async () => expectStatus(await client.reply(), ...statuses),
  };
}

function message(name: string, sizes: number[], bytes: (size: number) => Buffer): Input {
  return {
    name: `WebSocket: ${name}`,
    sizes,
    bytes: (_, size) => bytes(size),
    async begin(client, size) {
      const channel = await client.upgrade('/push/echo');
      return () => channel.expectMessage(BINARY, Buffer.alloc(size, 'x'));
    },
  };
}

function fragments(size: number): Buffer {
  const middle = frame(CONTINUATION, 'x', { fin: false });
  const middles = Buffer.alloc(middle.length * (size - 2), middle);
  return Buffer.concat([frame(BINARY, 'x', { fin: false }), middles, frame(CONTINUATION, 'x')]);
}

const WHOLE = [
  ...SHAPES.map(request),
  message('one frame', [40 * KiB, 400 * KiB, 4 * MiB - 1], (size) => frame(BINARY, Buffer.alloc(size, 'x'))),
  message('fragments of one byte', [1300, 13_000, 131_000], fragments),
];

// A write for each byte is slow, so bodies stop at 100 KB; "chunks of one byte" cuts one as finely up to 10 MiB.
const BYTEWISE = WHOLE.filter(({ name }) =>
  /one segment|spaces in|Chunk ext|Trailers|: bytes|streamed|one frame/.test(name),
).map((input): Input => ({
  ...input,
  name: `${input.name}, a byte at a time`,
  bytewise: true,
  sizes: input.sizes.every((size) => size < 100_000) ? input.sizes : [1000, 10_000, 100_000],
}));

async function deliver(client: Client, bytes: Buffer, { bytewise }: Input): Promise<void> {
  const step = bytewise ? 1 : bytes.length;
  for (let at = 0; at < bytes.length; at += step) {
    if (!(await client.write(bytes.subarray(at, at + step)))) return;
    await nextTurn();
  }
}

/** Small inputs are repeated until their cost stands out from that of asking for it. */
async function measureTime(input: Input, server: ServerProcess, size: number): Promise<Cost> {
  const bytes = input.bytes(server.url, size);
  const before = await server.ask('cpu');
  let rounds = 0;
  for (const start = performance.now(); performance.now() - start < 100; rounds++) {
    await withClient(
      server.url,
      async (client) => {
        const checkAnswer = await input.begin(client, size);
        await deliver(client, bytes, input);
        await checkAnswer();
      },
      LONG_WAIT,
    );
  }
  return { size, cpu: ((await server.ask('cpu')) - before) / rounds };
}

/** What the server holds when all but the last byte has been sent. */
function measureMemory(input: Input, server: ServerProcess, size: number): Promise<number> {
  const bytes = input.bytes(server.url, size);
  return withClient(
    server.url,
    async (client) => {
      const checkAnswer = await input.begin(client, size);
      const before = await server.held();
      await deliver(client, bytes.subarray(0, -1), input);
      await server.quiet();
      const held = (await server.held()) - before;
      client.send(bytes.subarray(-1));
      await checkAnswer();
      return Math.max(held, 0);
    },
    LONG_WAIT,
  );
}

/** The first cost that is out of proportion to the one before it. */
export function disproportion(costs: readonly Cost[]): Cost | undefined {
  return costs.find(({ size, cpu }, index) => {
    const smaller = costs[index - 1];
    return smaller && cpu > TIME_FLOOR && cpu / size > (TIME_FACTOR * smaller.cpu) / smaller.size;
  });
}

async function judgeTime(input: Input, server: ServerProcess): Promise<string> {
  // The first request of a kind pays for loading and compiling.
  await measureTime(input, server, input.sizes[0] ?? 0);
  for (let attempt = 1; ; attempt++) {
    const costs: Cost[] = [];
    for (const size of input.sizes) costs.push(await measureTime(input, server, size));
    const figures = costs.map(({ size, cpu }) => `${sizeText(size)} in ${duration(cpu)}`).join(', ');
    if (disproportion(costs) === undefined) return figures;
    // One collection can land on one measurement. Growth that is real shows every time.
    ensure(attempt < 3, 'time in proportion to size', figures);
  }
}

async function judge(run: TrialRun, input: Input, server: ServerProcess): Promise<string> {
  const time = run.plan.short ? [] : [await judgeTime(input, server)];
  const size = input.sizes.at(run.pick(-1, 1)) ?? 0;
  const held = await measureMemory(input, server, size);
  const allowed = MEMORY_FACTOR * size + MEMORY_ALLOWANCE;
  ensure(held <= allowed, `at most ${sizeText(allowed)} held for ${sizeText(size)}`, sizeText(held));
  return [...time, `holds ${sizeText(held)}`].join('; ');
}

const SHORT = /dot segments|: Accept$|JSON records|one byte|: bytes, a byte/;

export const growth: Trial = {
  id: 'limits-growth',
  title: 'Time and memory grow in proportion, up to each limit',
  run(run) {
    const inputs = [...WHOLE, ...BYTEWISE].filter(({ name }) => !run.plan.short || SHORT.test(name));
    return run.checkEach(inputs, { root: createStaticRoot(run) }, (input, server) =>
      judge(run, input, server),
    );
  },
};
