import { ErrorReply } from '@redis/client';
import type { Failure } from '../errors.ts';
import type { BatchScript } from './batch-script.ts';
import type { Command, RedisClient } from './client.ts';
import type { RedisClock } from './clock.ts';
import { unconfirmed } from './replies.ts';
import type { RedisNode, Topology } from './topology.ts';

export interface ScriptCall {
  readonly key: string;
  /** About how many bytes it holds. */
  readonly size: number;
  /** Its arguments, for the node with this clock. */
  args(clock: RedisClock): Command;
  resolve(result: unknown, clock: RedisClock): void;
  reject(error: Failure): void;
}

interface Waiting {
  readonly call: ScriptCall;
  readonly madeAt: number;
}

// A batch holds up Redis while it runs.
const CALLS_PER_BATCH = 500;
const BYTES_PER_BATCH = 1024 * 1024;
/** The lane of all keys outside a Cluster, and of those that wait to learn whether this is one. */
const SHARED_LANE = '';

/**
 * Runs calls of one script in batches, and those on one key in the order in which they were made.
 *
 * A lane has one batch on its way at a time, so a batch that is redirected or tried again is not overtaken.
 * One server takes all keys in one lane. In a Cluster each key has its own, and their commands are pipelined.
 */
export class ScriptQueue {
  /** The bytes of the calls that have not been settled. */
  size = 0;
  readonly #topology: Topology;
  readonly #script: BatchScript;
  readonly #timeout: number;
  readonly #lanes = new Map<string, Waiting[]>();

  constructor(topology: Topology, script: BatchScript, timeout: number) {
    this.#topology = topology;
    this.#script = script;
    this.#timeout = timeout;
  }

  add(call: ScriptCall): void {
    this.size += call.size;
    this.#enqueue({ call, madeAt: performance.now() });
  }

  #enqueue(waiting: Waiting): void {
    const split = this.#topology.kind === 'cluster' && !this.#lanes.has(SHARED_LANE);
    const name = split ? waiting.call.key : SHARED_LANE;
    const lane = this.#lanes.get(name);
    if (lane === undefined) void this.#drain(name, [waiting]);
    else lane.push(waiting);
  }

  async #drain(name: string, lane: Waiting[]): Promise<void> {
    this.#lanes.set(name, lane);
    const misplaced = (): boolean => name === SHARED_LANE && this.#topology.kind === 'cluster';
    while (lane.length > 0 && !misplaced()) {
      let length = 1;
      try {
        await this.#topology.route(lane[0]!.call.key, {
          repeatable: this.#script.repeatable,
          prepare,
          run: async (node, asking) => {
            if (!misplaced()) await this.#run(node, asking, lane, (length = batchLength(lane)));
          },
          shouldGiveUp: (error) => {
            const oldest = performance.now() - this.#timeout;
            this.#reject(lane, lane.findLastIndex(({ madeAt }) => madeAt <= oldest) + 1, error);
            return lane.length === 0;
          },
        });
      } catch (error) {
        this.#reject(lane, (error as Failure).code === 'HUB_CLOSED' ? Infinity : length, error as Failure);
      }
    }
    this.#lanes.delete(name);
    for (const waiting of lane) this.#enqueue(waiting);
  }

  async #run(
    { commands, clock }: RedisNode,
    asking: boolean,
    lane: Waiting[],
    length: number,
  ): Promise<void> {
    const runs: ScriptCall[][] = [];
    for (const { call } of lane.slice(0, length)) {
      const run = runs.at(-1);
      if (run?.[0]!.key === call.key) run.push(call);
      else runs.push([call]);
    }
    const operands: Command = [String(runs.length), ...runs.map((run) => run[0]!.key)];
    for (const run of runs) {
      operands.push(String(run.length));
      for (const call of run) operands.push(...call.args(clock));
    }
    const sentAt = performance.now();
    const [time, ...results] = await this.#evaluate(await commands.connect(), operands, asking);
    clock.observe(Number(String(time)), sentAt);
    lane.splice(0, length);
    for (const [index, run] of runs.entries()) {
      const result = results[index]!;
      const error = Array.isArray(result) ? undefined : unconfirmed(new ErrorReply(String(result)));
      for (const [place, call] of run.entries()) {
        this.size -= call.size;
        if (error === undefined) call.resolve(result[place], clock);
        else call.reject(error);
      }
    }
  }

  async #evaluate(client: RedisClient, operands: Command, asking: boolean): Promise<(Buffer | unknown[])[]> {
    const whole = (): Promise<unknown> => client.send(['EVAL', this.#script.source, ...operands]);
    const reply = asking
      ? (await Promise.all([client.send(['ASKING']), whole()]))[1]
      : await client.send(['EVALSHA', this.#script.sha, ...operands]).catch((error: Error) => {
          if (error.message.startsWith('NOSCRIPT')) return whole();
          throw error;
        });
    return reply as (Buffer | unknown[])[];
  }

  #reject(lane: Waiting[], count: number, error: Failure): void {
    for (const { call } of lane.splice(0, count)) {
      this.size -= call.size;
      call.reject(error);
    }
  }
}

async function prepare({ commands, clock }: RedisNode): Promise<void> {
  const client = await commands.connect();
  if (clock.known) return;
  const sentAt = performance.now();
  const [seconds, micros] = ((await client.send(['TIME'])) as Buffer[]).map((part) => Number(String(part)));
  clock.observe(seconds! * 1e6 + micros!, sentAt);
}

function batchLength(lane: readonly Waiting[]): number {
  let length = 0;
  for (let size = 0; size < BYTES_PER_BATCH && length < Math.min(CALLS_PER_BATCH, lane.length); length++) {
    size += lane[length]!.call.size;
  }
  return length;
}
