import { type BatchScript, batchScript } from '../batch-script.ts';

export interface LogLimits {
  readonly maxHistory: number;
  readonly maxHistorySize: number;
  readonly maxHistoryAge: number;
}

/** What is published, and not stored, when a topic's presence has changed. */
export const PRESENCE_NOTICE = 'presence';

const BYTES_PER_REPLY = 1024 * 1024;

/**
 * A log is one list, and its notifications go by the shard channel of the same name, so all of it lies in one
 * slot and moves in one step. It is never empty: its last record is what shows that a position is still current.
 */
function shared({ maxHistory, maxHistorySize, maxHistoryAge }: LogLimits): string {
  const finite = (limit: number): number => Math.min(Math.ceil(limit), Number.MAX_SAFE_INTEGER);
  return `
local maxCount, maxSize, maxAge = ${finite(maxHistory)}, ${finite(maxHistorySize)}, ${finite(maxHistoryAge)}
local function parse(text)
  if not text then return nil end
  local stamp, prev, marked, total, length = string.match(text, '^2 (%d+) (%d+) (%d+) (%d+) (%d+)\\n')
  if not stamp then error('WRONGTYPE The list holds something that is not a record of format 2', 0) end
  return { stamp = stamp + 0, prev = prev + 0, marked = marked + 0, total = total + 0, length = length + 0 }
end
local function recordAt(key, index) return parse(redis.call('LINDEX', key, index)) end
local function format(record, body)
  return string.format('2 %d %d %d %d %d\\n', record.stamp, record.prev, record.marked, record.total, #body) .. body
end
local function follow(tail, body, marked)
  local stamp = math.max(now, tail.stamp + 1, (marked or 0) + 1)
  local record = { stamp = stamp, prev = tail.stamp, marked = marked or tail.marked, total = tail.total + #body }
  return record, format(record, body)
end
local function followLoss(tail, stamp) return follow(tail, '{"kind":"loss"}\\n', stamp) end
local function open(key)
  local tail = recordAt(key, -1)
  if tail then return tail end
  tail = { stamp = now, prev = 0, marked = now, total = 0 }
  redis.call('RPUSH', key, format(tail, '{"kind":"start"}\\n'))
  return tail
end
local function trim(key, tail, count)
  redis.call('PEXPIRE', key, digits(maxAge))
  while true do
    local first = recordAt(key, 0)
    local size = tail.total - first.total + first.length
    if count <= maxCount and size <= maxSize and first.stamp > now - maxAge * 1000 then return count end
    if count == 1 then
      if first.prev == 0 then return count end
      first.prev = 0
      redis.call('LSET', key, 0, format(first, '{"kind":"trimmed"}\\n'))
      return count
    end
    local excess = math.max(1, count - math.max(maxCount, 1))
    redis.call('LTRIM', key, excess, -1)
    count = count - excess
  end
end`;
}

/**
 * A call is a body, and the stamp of the hub's last record in that log or 0. It gives the stamp of the new record.
 * An empty body stores nothing, and publishes the presence notice.
 *
 * A log that ends before the hub's last record has lost it, and the loss is marked ahead of the new ones.
 */
export function appendScript(limits: LogLimits): BatchScript {
  const body = `${shared(limits)}
local function serve(key, at, count)
  local stamps, texts, tail, notice = {}, {}, nil, false
  for i = 1, count do
    local body, written = ARGV[at + 2 * i - 2], tonumber(ARGV[at + 2 * i - 1])
    if body == '' then
      notice, stamps[i] = true, '0'
    else
      tail = tail or open(key)
      if written > tail.stamp then tail, texts[#texts + 1] = followLoss(tail, written) end
      tail, texts[#texts + 1] = follow(tail, body)
      stamps[i] = digits(tail.stamp)
    end
  end
  if tail then
    trim(key, tail, redis.call('RPUSH', key, unpack(texts)))
    redis.call('SPUBLISH', key, table.concat(texts))
  end
  if notice then redis.call('SPUBLISH', key, '${PRESENCE_NOTICE}') end
  return stamps
end`;
  return batchScript(body, 2, false);
}

/**
 * A call is a mode, a stamp and the bytes wanted. It gives the stamp that the records follow, that of the
 * tail, the time up to which records are missing or 0, and the records. Reading keeps a log from expiring.
 *
 * Redis may have come back with older data. A reader that never saw what was lost would find the log whole,
 * so a hub that did see it (`seen`) marks the loss for all.
 */
export function readScript(limits: LogLimits): BatchScript {
  const body = `${shared(limits)}
local room = ${BYTES_PER_REPLY}
local function firstAfter(key, stamp, count)
  local low, high = 0, count - 1
  while low < high do
    local middle = math.floor((low + high) / 2)
    if recordAt(key, middle).stamp > stamp then high = middle else low = middle + 1 end
  end
  return low
end
local function read(key, mode, stamp, wanted)
  local tail = open(key)
  local count = trim(key, tail, redis.call('LLEN', key))
  local index, after = count, nil
  if tail.stamp > stamp then
    index = firstAfter(key, stamp, count)
    after = recordAt(key, index)
  end
  local from = after and after.prev or tail.stamp
  local whole = from == stamp and from > 0
  if mode == 'time' then whole = from <= stamp and (from > 0 or after.marked == after.stamp) end
  if not whole and mode == 'seen' and index > 0 and stamp > tail.marked then
    local text
    tail, text = followLoss(tail, stamp)
    count = redis.call('RPUSH', key, text)
    redis.call('SPUBLISH', key, text)
  end
  if from == 0 then from, index = after.stamp, index + 1 end
  local result = { digits(from), digits(tail.stamp), digits(whole and 0 or after and after.stamp or now) }
  while index < count and wanted > 0 and room > 0 do
    local text = redis.call('LINDEX', key, index)
    result[#result + 1] = text
    index, wanted, room = index + 1, wanted - #text, room - #text
  end
  return result
end
local function serve(key, at, count)
  local results = {}
  for i = 1, count do
    results[i] = read(key, ARGV[at], tonumber(ARGV[at + 1]), tonumber(ARGV[at + 2]))
    at = at + 3
  end
  return results
end`;
  return batchScript(body, 3, true);
}
