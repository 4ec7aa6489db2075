import { setTimeout as sleep } from 'node:timers/promises';
import type { Daemon } from './daemon.ts';
import { LOOPBACK, freePort } from './ports.ts';
import { launchAll, redisCommand, startRedis, waitFor } from './redis.ts';

const SLOTS = 16_384;
const PRIMARIES = 3;

/** A Redis Cluster of three primaries, each with a replica. */
export class RedisCluster {
  /** The first three begin as the primaries. */
  readonly nodes: readonly Daemon[];
  readonly url: string;

  private constructor(nodes: readonly Daemon[]) {
    this.nodes = nodes;
    this.url = nodes[0]!.url;
  }

  /** `nodeTimeout` is the silence, in milliseconds, after which a primary is replaced. */
  static async start({ nodeTimeout = 1000 } = {}): Promise<RedisCluster> {
    const busPorts: number[] = [];
    const nodes = await launchAll(2 * PRIMARIES, async () => {
      // By default the bus is 10,000 above the port, which may be taken or out of range.
      busPorts.push(await freePort());
      const flags = `--cluster-enabled yes --cluster-port ${busPorts.at(-1)} --cluster-node-timeout ${nodeTimeout}`;
      return startRedis(
        ...`${flags} --cluster-replica-validity-factor 0 --repl-diskless-sync-delay 0`.split(' '),
      );
    });
    const cluster = new RedisCluster(nodes);
    try {
      await cluster.#form(busPorts);
      return cluster;
    } catch (error) {
      await cluster.close();
      throw error;
    }
  }

  /** The primary that has a key, as `witness` sees it. */
  async ownerOf(key: string, witness = this.nodes[0]!): Promise<Daemon> {
    const slot = Number(await redisCommand(witness, 'CLUSTER', 'KEYSLOT', key));
    const ranges = (await redisCommand(witness, 'CLUSTER', 'SLOTS')) as [number, number, [string, number]][];
    const port = ranges.find(([first, last]) => first <= slot && slot <= last)?.[2][1];
    return this.nodes.find((node) => node.port === port)!;
  }

  /** Moves the slot of a key to another primary. `midway` runs when its keys have moved and the slot has not. */
  async moveSlot(key: string, midway: () => Promise<unknown> = () => sleep(0)): Promise<void> {
    const source = await this.ownerOf(key);
    const ranges = (await redisCommand(source, 'CLUSTER', 'SLOTS')) as [number, number, [string, number]][];
    const others = this.nodes.filter(
      (node) => node !== source && ranges.some(([, , [, port]]) => port === node.port),
    );
    const target = others[0]!;
    const slot = String(await redisCommand(source, 'CLUSTER', 'KEYSLOT', key));
    const targetId = await idOf(target);
    await redisCommand(target, 'CLUSTER', 'SETSLOT', slot, 'IMPORTING', await idOf(source));
    await redisCommand(source, 'CLUSTER', 'SETSLOT', slot, 'MIGRATING', targetId);
    const keys = (await redisCommand(source, 'CLUSTER', 'GETKEYSINSLOT', slot, '1000000')) as string[];
    if (keys.length > 0)
      await redisCommand(source, 'MIGRATE', LOOPBACK, `${target.port}`, '', '0', '10000', 'KEYS', ...keys);
    await midway();
    for (const node of [target, source, ...others.slice(1)]) {
      await redisCommand(node, 'CLUSTER', 'SETSLOT', slot, 'NODE', targetId);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.close()));
  }

  async #form(busPorts: readonly number[]): Promise<void> {
    const { nodes } = this;
    for (const [index, node] of nodes.entries()) {
      await redisCommand(node, 'CLUSTER', 'SET-CONFIG-EPOCH', `${index + 1}`);
      if (index >= PRIMARIES) continue;
      const [first, next] = [index, index + 1].map((part) => Math.round((part * SLOTS) / PRIMARIES));
      await redisCommand(node, 'CLUSTER', 'ADDSLOTSRANGE', `${first}`, `${next! - 1}`);
    }
    for (const [index, node] of nodes.entries()) {
      for (const other of nodes.slice(index + 1)) {
        await redisCommand(other, 'CLUSTER', 'MEET', LOOPBACK, `${node.port}`, `${busPorts[index]}`);
      }
    }
    for (const [index, replica] of nodes.slice(PRIMARIES).entries()) {
      const id = await idOf(nodes[index]!);
      await waitFor('a primary to be known', () => redisCommand(replica, 'CLUSTER', 'REPLICATE', id));
    }
    for (const node of nodes) {
      await waitFor('the Cluster to form', async () => {
        const [info, members, replication] = await Promise.all(
          [
            ['CLUSTER', 'INFO'],
            ['CLUSTER', 'NODES'],
            ['INFO', 'replication'],
          ].map(async (command) => String(await redisCommand(node, ...command))),
        );
        const linked = /master_link_status:up|state=online/.test(replication!);
        return linked && info!.includes('cluster_state:ok') && members!.match(/slave/g)?.length === PRIMARIES;
      });
    }
  }
}

const idOf = async (node: Daemon): Promise<string> => String(await redisCommand(node, 'CLUSTER', 'MYID'));
