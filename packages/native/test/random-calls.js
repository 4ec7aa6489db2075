// Calls the binary with random arguments in a random order: `node random-calls.js BINARY SEED COUNT`.
// Any call may throw. None may crash, or touch a descriptor that the binary does not own, or leave one open.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { closeSync, mkdtempSync, openSync, readFileSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';

const [path, seed, count] = process.argv.slice(2);
let state = Number(seed) || 1;
const below = (limit) => (state = (state * 48_271) % 2_147_483_647) % limit;
const pick = (list) => list[below(list.length)];

const module = { exports: {} };
process.dlopen(module, path);
const binary = module.exports;

const folder = mkdtempSync(join(tmpdir(), 'quayside-'));
const CONTENT = 'untouched'.repeat(50_000);
writeFileSync(join(folder, 'file'), CONTENT);
const file = openSync(join(folder, 'file'), 'r+');
const server = createServer({ pauseOnConnect: true });
await once(server.listen(0, '127.0.0.1'), 'listening');

async function pair() {
  const client = connect(server.address().port, '127.0.0.1').on('error', () => {});
  const [accepted] = await once(server, 'connection');
  return [client, accepted];
}

const openSockets = () => readdirSync('/proc/self/fd').length;
const [bystander, bystanderEnd] = await pair();
let before = openSockets();
let hasRing = false;
const ids = [0];
const clients = [];
let snapshots = [];
const succeeded = new Set();

function detached() {
  const bytes = new Uint8Array(4096);
  structuredClone(bytes.buffer, { transfer: [bytes.buffer] });
  return bytes;
}

function shrunk() {
  const buffer = new ArrayBuffer(8192, { maxByteLength: 8192 });
  const bytes = new Uint8Array(buffer, 4096, 4096);
  buffer.resize(16);
  return bytes;
}

const id = () => pick(ids.slice(-12));
const bytes = () =>
  pick([
    () => Buffer.alloc(pick([0, 1, 100, 70_000])),
    () => new DataView(new SharedArrayBuffer(64), 8),
    () => new Float64Array(9),
    detached,
    shrunk,
  ])();
const piece = () =>
  below(2) ? bytes() : pick(['a', '\u20ac']).repeat(pick([0, 1, 131_070, 131_071, 131_072, 200_000]));
const size = () => pick([0, 1, 3, 1000, 449_999, 450_000, 2 ** 31 - 1]);
const transfers = () =>
  Int32Array.from(
    Array.from({ length: pick([0, 1, 1, 1, 2, 3, 256, 257]) }, () =>
      below(8) ? [ids.at(-1 - below(2)), 0, pick([1, 56])] : [id(), size() - 1, size() - 1],
    ).flat(),
  );
const ODD = [
  undefined,
  null,
  true,
  -1,
  -0,
  0.5,
  NaN,
  Infinity,
  2 ** 31,
  2 ** 53,
  1n,
  '1',
  {},
  [],
  Symbol('a'),
  new ArrayBuffer(8),
  { valueOf: () => assert.fail('A call ran JavaScript') },
  () => {},
];
const odd = () => pick([...ODD, file, bystanderEnd._handle.fd, id() + 2 ** 20, ...snapshots]);

const ARGUMENTS = {
  start: () => [bytes(), () => {}],
  // It is given connections elsewhere. These are the descriptors that it must refuse.
  adopt: () => [pick([0, 1, 2, file, server._handle.fd, 100_000, ...ODD])],
  watch: () => [id(), below(5)],
  read: () => [id(), bytes()],
  write: () => [id(), ...Array.from({ length: below(20) }, piece)],
  openRing: () => [],
  readEach: () => [bytes(), below(4) ? transfers() : bytes()],
  writeEach: () => [bytes(), below(4) ? transfers() : bytes()],
  sendFile: () => [id(), pick([file, server._handle.fd, ...snapshots]), size(), size()],
  snapshot: () => [bytes()],
  localAddress: () => [id()],
  keepAlive: () => [id(), size()],
  shutdown: () => [below(4) ? -1 : id()],
  close: () => [below(3) ? -1 : id(), below(2) === 0],
  release: () => [below(4) ? -1 : id()],
};
assert.deepEqual(Object.keys(binary).sort(), Object.keys(ARGUMENTS).sort());

function callAtRandom() {
  const name = pick(Object.keys(ARGUMENTS));
  let args = ARGUMENTS[name]();
  if (name !== 'adopt' && below(4) === 0)
    args = args.map((each) => (below(2) ? odd() : each)).slice(0, below(6));
  let result;
  try {
    result = binary[name](...args);
  } catch (error) {
    assert.ok(!(error instanceof assert.AssertionError), error);
    return;
  }
  succeeded.add(name);
  if (name === 'adopt') assert.equal(result, -2);
  if (name === 'openRing' && result && !hasRing) [hasRing, before] = [true, before + 1];
  if (name === 'release') closeSync(result);
  if (name === 'snapshot' && result !== undefined) snapshots = [...snapshots.slice(-2), result];
}

assert.throws(() => binary.adopt(bystanderEnd._handle.fd), /start/);
const events = new Int32Array(512);
let batches = 0;
let thrown = 0;
const planted = new Error('Planted');
process.on('uncaughtException', (error) => {
  if (error !== planted) throw error;
  thrown++;
});
binary.start(events, () => {
  batches++;
  for (let calls = below(5); calls > 0; calls--) callAtRandom();
  if (below(4) === 0) throw planted;
});

for (let step = 0; step < Number(count); step++) {
  callAtRandom();
  if (step % 40 > 0) continue;
  const [client, accepted] = await pair();
  ids.push(binary.adopt(accepted._handle.fd));
  accepted.destroy();
  clients.push(client);
  const other = pick(clients.slice(-12));
  pick([
    () => other.write('a'.repeat(size() % 500_000)),
    () => other.resume(),
    () => other.end(),
    () => other.destroy(),
  ])();
  // Near the end, the array that the binary reports into is taken from under it.
  if (step > count - 400 && events.length > 0) structuredClone(events.buffer, { transfer: [events.buffer] });
  await nextTurn();
}

for (const each of ids) {
  try {
    binary.close(each, false);
  } catch {
    // It was closed before.
  }
}
for (const client of clients) client.destroy();
snapshots = [];
for (let turns = 0; turns < 50 && openSockets() > before; turns++) {
  globalThis.gc();
  await nextTurn();
}
assert.equal(openSockets(), before, 'A descriptor was left open, or one of ours was closed');
assert.equal(readFileSync(file, 'latin1'), CONTENT);
bystanderEnd.end('only this');
assert.equal(String((await once(bystander, 'data'))[0]), 'only this');
assert.ok(batches > 0 && thrown > 0);
assert.deepEqual(
  Object.keys(ARGUMENTS).filter((name) => !succeeded.has(name)),
  ['start'],
);
rmSync(folder, { recursive: true });
bystanderEnd.destroy();
server.close();
console.log('done');
