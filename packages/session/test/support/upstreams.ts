import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer as createHttpServer } from 'node:http';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { scratchFolder } from '../../../../test/support/scratch-folder.ts';

/** Starts a server of Node's own for one test, on loopback or on the Unix socket at `path`. */
export async function listening(server, path?) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('error', () => {})));
  await once(server.listen(path ?? { port: 0, host: '127.0.0.1' }), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  const { port } = server.address();
  return Object.assign(server, { port, url: `http://127.0.0.1:${port}` });
}

export const httpUpstream = (listener?) => listening(createHttpServer(listener));

/** Gives each connection to `answer` once its first bytes have come. */
export const rawUpstream = (answer) =>
  listening(
    createServer((socket) => socket.once('data', (bytes) => answer(socket, bytes.toString('latin1')))),
  );

/** The path of an executable shell script, in a folder of its own. */
export function script(source, name = 'program.cgi') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, `#!/bin/sh\n${source}\n`);
  chmodSync(path, 0o755);
  return path;
}

/** A zombie that nobody has reaped yet runs no more. */
export function isRunning(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

const UPLOAD_SIZE = 4 * 2 ** 20;
/** A request that is still being passed on when an application answers its head. */
export const LARGE_UPLOAD = `POST / HTTP/1.1\r\nHost: a\r\nContent-Length: ${UPLOAD_SIZE}\r\n\r\n${'a'.repeat(UPLOAD_SIZE)}`;

export const problemOf = async (response) => [response.status, (await response.json()).code];
