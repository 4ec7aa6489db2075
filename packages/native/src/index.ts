// For `serve()` of @quayside/session, which loads this package by itself. An application need not import it.
import { fileURLToPath } from 'node:url';
import { type NativeSockets, openBinary } from './sockets.ts';

export type { NativeSockets, ReadyListener, Snapshot } from './sockets.ts';

let loaded: NativeSockets | undefined;

/** The socket calls of this thread. Throws, with the reason, where the binary cannot be used. */
export function loadSockets(): NativeSockets {
  // These runtimes have Node-API but not libuv, and may end the process when that is called.
  if ('bun' in process.versions || 'deno' in process.versions) throw new Error('it needs Node.js');
  const platform = `${process.platform}-${process.arch}`;
  try {
    return (loaded ??= openBinary(fileURLToPath(new URL(`../build/${platform}.node`, import.meta.url))));
  } catch (cause) {
    throw new Error(`its binary for ${platform} is missing or does not load (${(cause as Error).message})`, {
      cause,
    });
  }
}
