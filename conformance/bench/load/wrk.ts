import { execFile } from 'node:child_process';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { serialize } from './call.ts';
import type { LoadGenerator } from './shape.ts';

const SCRIPT = `
local function contents(name) return assert(io.open(name, "rb")):read("*a") end
local worker
function setup(thread) worker = thread end
function init(args)
  batch, expected, wanted, wrong = contents("request"), contents("expected"), tonumber(args[1]), 0
end
function request() return batch end
function response(status, _, body)
  if status ~= wanted or body ~= expected then wrong = wrong + 1 end
end
function done(summary, latency)
  local e = summary.errors
  local errors = e.connect + e.read + e.write + e.timeout
  print(string.format("tally %d %d %d %d", summary.requests, worker:get("wrong"), errors, latency:percentile(99)))
end`;

export const runWrk: LoadGenerator = async (url, call, { connections, pipelining }, seconds) => {
  const cwd = await mkdtemp(join(tmpdir(), 'quayside-bench-wrk-'));
  try {
    await writeFile(join(cwd, 'request'), serialize(url, call).repeat(pipelining));
    await writeFile(join(cwd, 'expected'), call.expected);
    await writeFile(join(cwd, 'script.lua'), SCRIPT);
    const flags = ['-t1', `-c${connections}`, `-d${Math.ceil(seconds)}s`, '--timeout=10s', '-sscript.lua'];
    const { stdout } = await promisify(execFile)('wrk', [...flags, url.href, '--', `${call.status ?? 200}`], {
      cwd,
    });

    const [done = 0, wrong, errors, p99 = 0] = /^tally (.*)/m.exec(stdout)?.[1]?.split(' ').map(Number) ?? [];
    if (wrong !== 0 || errors !== 0) throw new Error(`under load: ${wrong} wrong replies, ${errors} errors`);
    // wrk times a pipelined batch as one request.
    return { done, p99: pipelining === 1 ? p99 / 1000 : undefined };
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
};
