import { createHash } from 'node:crypto';

/** A Lua script that serves many calls, on many keys, in one command. */
export interface BatchScript {
  readonly source: string;
  readonly sha: string;
  /** Whether it does no harm to run a call twice. */
  readonly repeatable: boolean;
}

/**
 * `body` defines `serve(key, at, count)`, which gives the results of `count` calls on one key. Each call has
 * `arity` arguments, and those of the first begin at `ARGV[at]`. It may use `now`, in microseconds, and
 * `digits`, which writes a number in full.
 *
 * The reply is the time, and then for each key the results, or else the error that it alone met.
 */
export function batchScript(body: string, arity: number, repeatable: boolean): BatchScript {
  const source = `
local function clock()
  local time = redis.call('TIME')
  return time[1] * 1000000 + time[2]
end
local function digits(number) return string.format('%d', number) end
local now = clock()
${body}
local reply, at = { 0 }, 1
for index, key in ipairs(KEYS) do
  local count = tonumber(ARGV[at])
  local ok, result = pcall(serve, key, at + 1, count)
  if not ok then
    result = type(result) == 'table' and result.err or tostring(result)
    if string.find(result, '^READONLY') then return { err = result } end
  end
  reply[index + 1] = result
  at = at + 1 + count * ${arity}
end
reply[1] = digits(clock())
return reply
`;
  return { source, sha: createHash('sha1').update(source).digest('hex'), repeatable };
}
