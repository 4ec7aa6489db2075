import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Worker } from 'node:worker_threads';
import { describe, expect, test } from 'vitest';
import { nativeBinary } from '../../../test/support/native.ts';

const node = async (...args) => (await promisify(execFile)(process.execPath, args)).stdout;

/** The start of a program that has `binary`, and that has it adopt each connection of `server` as `onAdopted(id)`. */
const ADOPTING = `
  const addon = { exports: {} };
  process.dlopen(addon, ${JSON.stringify(nativeBinary)});
  const binary = addon.exports;
  binary.start(new Int32Array(512), () => {});
  const hasRing = binary.openRing();
  const server = require('node:net').createServer({ pauseOnConnect: true }, (socket) => {
    const id = binary.adopt(socket._handle.fd);
    socket.destroy();
    onAdopted(id);
  });`;

describe.skipIf(!nativeBinary)('the binary', () => {
  test('survives any calls in any order, and touches only its own descriptors', async () => {
    const { SEED = '9112', RUNS = '100' } = process.env;
    const program = join(import.meta.dirname, 'random-calls.js');
    expect(await node('--expose-gc', program, nativeBinary, SEED, String(RUNS * 100))).toBe('done\n');
  });

  test('raises no SIGPIPE, though the program has put its default action back', async () => {
    const program = `${ADOPTING}
      const ignore = () => {};
      process.on('SIGPIPE', ignore).off('SIGPIPE', ignore);
      server.listen(0, '127.0.0.1', () => require('node:net').connect(server.address().port, '127.0.0.1').resume());
      function onAdopted(id) {
        binary.shutdown(id);
        const batch = Int32Array.of(id, 0, 1);
        binary.writeEach(Buffer.from('a'), batch);
        require('node:assert').equal(batch[2], hasRing ? -2 : -1);
        console.log(binary.write(id, 'a'), binary.write(id, 'a', 'b'), binary.sendFile(id, binary.snapshot(Buffer.alloc(9)), 0, 9));
        binary.close(id, false);
        server.close();
      }`;
    expect(await node('-e', program)).toBe('-2 -2 -2\n');
  });

  test('gives no socket to a child process', async () => {
    const program = `${ADOPTING}
      server.listen(0, '127.0.0.1', () => require('node:net').connect(server.address().port, '127.0.0.1').resume());
      function onAdopted(id) {
        const snapshot = binary.snapshot(Buffer.alloc(9));
        const listed = require('node:child_process').execSync('ls -l /proc/self/fd', { encoding: 'utf8' });
        console.log(typeof snapshot, listed.split('\\n').filter((line) => / ([3-9]|\\d\\d+) -> (socket|.memfd|.*io_uring)/.test(line)).length);
        binary.close(id, false);
        server.close();
      }`;
    expect(await node('-e', program)).toBe('object 0\n');
  });

  test.each(['is terminated', 'calls process.exit()'])(
    'closes the sockets of a thread that %s',
    async (how) => {
      const program = `${ADOPTING}
      const { parentPort } = require('node:worker_threads');
      server.listen(0, '127.0.0.1', () => parentPort.postMessage(server.address().port));
      parentPort.on('message', () => process.exit());
      function onAdopted(id) {
        globalThis.kept = binary.snapshot(Buffer.alloc(9));
        binary.watch(id, 3);
        binary.write(id, 'a');
      }`;
      const worker = new Worker(program, { eval: true });
      const [port] = await once(worker, 'message');
      const clients = Array.from({ length: 300 }, () => connect(port, '127.0.0.1'));
      await Promise.all(clients.map((client) => once(client, 'data')));
      const ended = Promise.all([once(worker, 'exit'), ...clients.map((client) => once(client, 'end'))]);
      if (how === 'is terminated') void worker.terminate();
      else worker.postMessage('exit');
      expect(await ended).toHaveLength(301);
    },
  );
});
