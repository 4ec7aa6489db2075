import type { PresenceStore, PresenceUpdate } from '../hub/backplane.ts';
import { batchScript } from './batch-script.ts';
import { rethrowForRead } from './replies.ts';
import { ScriptQueue } from './script-queue.ts';
import type { Topology } from './topology.ts';

/**
 * A topic's members are a hash. A peer's id leads to its info, and a hub's id to "expiry version": the lease
 * on all of that hub's members, whose ids begin with the hub's. The version shows whether Redis has lost a write.
 * Fields are added before any is removed, as a slot that is moving does not let a script bring a key back.
 */
const PRESENCE = batchScript(
  `
local function sweep(key, owner, kept)
  local fields, leased, members = redis.call('HGETALL', key), {}, {}
  for i = 1, #fields, 2 do
    if not string.find(fields[i], '.', 1, true) then
      leased[fields[i]] = tonumber(string.match(fields[i + 1], '^%d+')) > now
    end
  end
  for i = 1, #fields, 2 do
    local field, hub = fields[i], string.match(fields[i], '^[^.]*')
    if not leased[hub] or (hub == owner and not kept[field]) then
      redis.call('HDEL', key, field)
    elseif field ~= hub then
      members[#members + 1] = field
      members[#members + 1] = fields[i + 1]
    end
  end
  return members
end
local function write(key, hub, timeout, after, version, changes)
  local lease = redis.call('HGET', key, hub)
  if after > 0 and (not lease or tonumber(string.match(lease, '%d+$')) ~= after) then return 0 end
  redis.call('HSET', key, hub, digits(now + timeout * 1000) .. ' ' .. digits(version))
  if redis.call('PTTL', key) < timeout then redis.call('PEXPIRE', key, digits(timeout)) end
  for id, info in pairs(changes) do
    if info then redis.call('HSET', key, id, info) else redis.call('HDEL', key, id) end
  end
  if after == 0 then
    changes[hub] = next(changes) ~= nil
    sweep(key, hub, changes)
  end
  return 1
end
local function serve(key, at, count)
  local results = {}
  for i = 1, count do
    local update = ARGV[at + i - 1]
    results[i] = update == '' and sweep(key) or write(key, unpack(cjson.decode(update)))
  end
  return results
end`,
  1,
  true,
);

/** A topic as a part of a key. JSON's escapes keep apart the strings that UTF-8 cannot hold. */
export const escapeTopic = (topic: string): string => JSON.stringify(topic).slice(1, -1);

export class RedisPresenceStore implements PresenceStore {
  readonly #topology: Topology;
  readonly #queue: ScriptQueue;
  readonly #prefix: string;
  readonly #hubId: string;

  constructor(topology: Topology, prefix: string, hubId: string, storeTimeout: number) {
    this.#topology = topology;
    this.#queue = new ScriptQueue(topology, PRESENCE, storeTimeout);
    this.#prefix = `${prefix}:presence:`;
    this.#hubId = hubId;
  }

  async write(topic: string, { lease, after, version, changes }: PresenceUpdate): Promise<boolean> {
    const members = Object.fromEntries(changes.map(([id, info]) => [id, info ?? false]));
    return (await this.#call(topic, JSON.stringify([this.#hubId, lease, after, version, members]))) === 1;
  }

  async others(topic: string): Promise<Map<string, string>> {
    const fields = ((await this.#call(topic, '').catch(rethrowForRead)) as Buffer[]).map(String);
    const members = new Map<string, string>();
    for (let index = 0; index < fields.length; index += 2) {
      if (!fields[index]!.startsWith(this.#hubId)) members.set(fields[index]!, fields[index + 1]!);
    }
    return members;
  }

  close(): void {
    this.#topology.close();
  }

  #call(topic: string, update: string): Promise<unknown> {
    const key = this.#prefix + escapeTopic(topic);
    return new Promise((resolve, reject) =>
      this.#queue.add({ key, size: update.length, args: () => [update], resolve, reject }),
    );
  }
}
