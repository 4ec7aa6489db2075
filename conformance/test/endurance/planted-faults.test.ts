import { test } from 'vitest';
import { TIMEOUT, canRun, failures, findingsOf } from './trial.ts';

const ROSE = /^rose by/;

const CASES = [
  {
    id: 'limits-size',
    plant: 'lifts-a-limit',
    only: 'Target, one',
    found: { 'Target, one byte over': /status 414, found status 404/ },
  },
  {
    id: 'limits-time',
    plant: 'gives-up-early',
    only: 'trickles',
    found: { 'A head that trickles': /expected a wait of/ },
    short: false,
  },
  {
    id: 'limits-memory',
    plant: 'hoards',
    only: 'never repeat',
    found: { 'Names and fields that never repeat': /at most 8.0 MiB held/ },
  },
  {
    id: 'limits-growth',
    plant: 'inflates-bodies',
    only: 'bytes, a byte',
    found: { 'Body: bytes, a byte at a time': /held for 10 KiB/ },
  },
  {
    id: 'fuzz',
    plant: 'parses-badly',
    only: 'Targets',
    found: { Targets: /crashed \(7\)[^]*input: ".*%00/ },
  },
  {
    id: 'fuzz',
    plant: 'parses-badly',
    only: 'Ranges',
    found: { Ranges: /differs at byte 0\ninput: "bytes=0-99/ },
  },
  {
    id: 'fuzz',
    plant: 'parses-badly',
    only: 'Streams',
    found: { 'Streams of requests': /"GET \/d 32 \w+", as node:http has it, found "GET \/d 0 / },
  },
  {
    id: 'fuzz',
    plant: 'names-the-balancer',
    only: 'PROXY',
    found: { 'PROXY headers': /the client to be .*, found 127.0.0.1/ },
  },
  { id: 'crowds-slow', plant: 'hoards', found: { 'The crowd': /at most .* held/ } },
  // The plant's delay is over the limit on any machine.
  {
    id: 'crowds-greedy',
    plant: 'starves',
    only: 'a route',
    found: { 'Pipelines a route': /an ordinary request took/ },
    short: false,
  },
  {
    id: 'recovery-descriptors',
    plant: 'stays-broken',
    found: { 'A limit of 256': /GET \/files.*found status 503/ },
  },
  {
    id: 'recovery-push',
    plant: 'loses-events',
    only: 'empty',
    found: { 'Redis comes back empty': /to get event \d*7 or a gap/ },
  },
  {
    id: 'recovery-cluster',
    plant: 'ignores-ids',
    only: 'Sentinel',
    found: { 'Sentinel: the primary is killed': /on topic \w, to get event \d+ or a gap/ },
  },
  { id: 'soak', plant: 'mixes-up-replies', found: { Replies: /GET \/users\/.*other/ } },
  {
    id: 'soak',
    plant: 'leaks',
    found: { Heap: ROSE, Buffers: ROSE, 'WebAssembly memory': ROSE, Descriptors: ROSE, Timers: ROSE },
  },
];

test.concurrent.for(CASES.filter(({ id }) => canRun(id)))(
  '$id fails a server that $plant',
  { timeout: TIMEOUT },
  async ({ id, plant, found, ...changes }, { expect }) => {
    const url = new URL(`plants.js#${plant}`, import.meta.url);
    const failed = failures(await findingsOf(id, { ...changes, seed: 9112, plant: url.href }));
    const matchers = Object.entries(found).map(([name, pattern]) => [name, expect.stringMatching(pattern)]);
    expect(failed).toEqual({ ...failed, ...Object.fromEntries(matchers) });
  },
);
