import { VERSION } from './entry-format.ts';

/**
 * Appends entries, each chained to the one before, and trims the stream. The chain is how a reader knows
 * that it has missed nothing, whether to trimming, a restart or a failover: ids alone would not tell it.
 * An empty stream is given a first entry, so that there is always a position to resume from.
 *
 * Redis may come back with older data. A reader that never saw what was lost would find the chain whole,
 * so whoever did see it breaks the chain for all, with a new first entry, unless that has been done.
 *
 * A hub holds its place with a consumer group named `hold:<hub>:<expiry>`, which nobody reads by. Trimming
 * stops at the earliest hold, up to the largest backlog. A hold that cannot be made costs only that protection.
 *
 * ARGV is the most entries, the most bytes, the largest backlog, the hub's id, how long a hold lasts, the id
 * to hold or '', the latest id that the hub has seen, and for each entry a count of arguments and then those.
 */
export const APPEND = `
local key, maxEntries, maxSize, maxBacklog = KEYS[1], tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local hub, holdTime, place, seen = ARGV[4], tonumber(ARGV[5]), ARGV[6], ARGV[7]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function digits(number) return string.format('%.0f', number) end
local function field(fields, name)
  for i = 1, #fields, 2 do
    if fields[i] == name then return fields[i + 1] end
  end
end
local function totalAt(entry)
  return tonumber(field(entry[2], 'total') or 0) or 0
end
local function isBefore(id, other)
  local time, count = string.match(id, '(%d+)-(%d+)')
  local otherTime, otherCount = string.match(other, '(%d+)-(%d+)')
  return time + 0 < otherTime + 0 or (time == otherTime and count + 0 < otherCount + 0)
end
local function lostUntold(id)
  local before = redis.call('XREVRANGE', key, id, '-', 'COUNT', 1)[1]
  if not before or before[1] == id then return false end
  local from = id
  repeat
    local entries = redis.call('XRANGE', key, from, '+', 'COUNT', 100)
    for _, entry in ipairs(entries) do
      if field(entry[2], 'prev') == '' and not isBefore(field(entry[2], 'lost') or id, id) then return false end
      from = entry[1]
    end
  until #entries < 100
  return true
end
local prev, total, ids = '', 0, {}
local function add(...)
  prev = redis.call('XADD', key, '*', 'v', '${VERSION}', 'prev', prev, 'total', digits(total), ...)
end

local last = redis.call('XREVRANGE', key, '+', '-', 'COUNT', 1)[1]
if last then total = totalAt(last) end
if not last then add('kind', 'start')
elseif last[1] ~= seen and lostUntold(seen) then add('kind', 'start', 'lost', seen, 'after', last[1])
else prev = last[1] end
local at = 8
while at <= #ARGV do
  local final = at + tonumber(ARGV[at])
  for i = at + 2, final, 2 do total = total + #ARGV[i] end
  add(unpack(ARGV, at + 1, final))
  ids[#ids + 1] = prev
  at = final + 1
end

local function earliestHold()
  local earliest
  for _, group in ipairs(redis.pcall('XINFO', 'GROUPS', key)) do
    local name, id = field(group, 'name'), field(group, 'last-delivered-id')
    local owner, expiry = string.match(name, '^hold:(%x+):(%d+)$')
    if owner and (expiry + 0 < now or (owner == hub and place ~= '')) then
      redis.pcall('XGROUP', 'DESTROY', key, name)
    elseif owner and (not earliest or isBefore(id, earliest)) then
      earliest = id
    end
  end
  if place == '' then return earliest end
  redis.pcall('XGROUP', 'CREATE', key, 'hold:' .. hub .. ':' .. digits(now + holdTime), place)
  return earliest and isBefore(earliest, place) and earliest or place
end
local length = redis.call('XLEN', key)
if place ~= '' or length > maxEntries or total > maxSize then
  local hold = earliestHold()
  while length > math.max(#ids, 1) do
    local oldest = redis.call('XRANGE', key, '-', '+', 'COUNT', 1)[1]
    local size = total - totalAt(oldest)
    if length <= maxEntries and size <= maxSize then break end
    local step = math.min(math.max(length - maxEntries, 1), 100)
    if hold and size + length * 100 <= maxBacklog then
      if isBefore(hold, oldest[1]) then break end
      if step > 1 and isBefore(hold, redis.call('XRANGE', key, '-', '+', 'COUNT', step)[step][1]) then break end
    end
    local trimmed = redis.pcall('XTRIM', key, 'MAXLEN', length - step)
    if type(trimmed) ~= 'number' then break end
    length = length - trimmed
  end
end
return { ids, prev, now }
`;
