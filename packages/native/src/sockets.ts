/** Is told which of these hold for its socket: 1 for readable, 2 for writable, and 4 for an error. */
export interface ReadyListener {
  ready(events: number): void;
}

/** A copy of some bytes in the kernel's memory, for `sendFile`. It lasts until it is collected. */
export interface Snapshot {
  readonly snapshot: unique symbol;
}

/**
 * System calls on connected sockets, each of which is named by an id. None waits for the peer. Those that move bytes
 * give a count, or -1 where they would block, or -2 on a failure. A wrong argument or a closed id throws.
 */
export interface NativeSockets {
  /** Takes a duplicate of a connected socket's descriptor, and gives its id, or -2. The original stays the caller's. */
  adopt(descriptor: number, listener: ReadyListener): number;
  /** Has the listener told, in each turn of the event loop, while the socket is readable (1), writable (2) or either (3). */
  watch(id: number, events: number): void;
  /** A count of 0 is the peer's FIN. */
  read(id: number, target: Uint8Array): number;
  /** A string is Latin-1. One call takes at most 16 pieces, and 128 KiB of text. */
  write(id: number, ...pieces: (string | Uint8Array)[]): number;
  /** Sets up io_uring for `readEach` and `writeEach`, once. False where the system refuses it, as many containers do. */
  openRing(): boolean;
  /**
   * Makes up to 256 reads with one system call. `transfers` has three numbers for each: the socket's id, and an offset
   * and a size within `target`, which may hold 128 KiB. The size is replaced by the result. With no ring, that is -1.
   */
  readEach(target: Uint8Array, transfers: Int32Array): void;
  /** The same for writes. */
  writeEach(bytes: Uint8Array, transfers: Int32Array): void;
  /** Sends a part of a regular file, given by its descriptor, or of a snapshot. It fails at the end of the file. */
  sendFile(id: number, file: number | Snapshot, offset: number, size: number): number;
  /** Gives `undefined` where the system refuses, or when the snapshots of the process would pass 256 MiB. */
  snapshot(bytes: Uint8Array): Snapshot | undefined;
  /** `undefined` for a Unix socket. */
  localAddress(id: number): { readonly address: string; readonly port: number } | undefined;
  keepAlive(id: number, seconds: number): void;
  /** Sends a FIN. */
  shutdown(id: number): number;
  close(id: number, reset: boolean): void;
  /** Forgets the socket, and gives its descriptor to the caller. */
  release(id: number): number;
}

/** What c/module.c exports. */
interface Binary extends Omit<NativeSockets, 'adopt'> {
  /** For each batch of ready sockets, it fills `events` with pairs of an id and its events, and calls back with their count. */
  start(events: Int32Array, callback: (count: number) => void): void;
  adopt(descriptor: number): number;
}

/** As in c/native.h. */
const BATCH_SIZE = 256;

export function openBinary(path: string): NativeSockets {
  const module = { exports: {} as Binary };
  // Unlike require(), this has no cache, so two copies of this package each get a state of their own.
  process.dlopen(module, path);
  const binary = module.exports;
  const listeners = new Map<number, ReadyListener>();
  const events = new Int32Array(2 * BATCH_SIZE);

  binary.start(events, (count) => {
    for (let index = 0; index < 2 * count; index += 2) {
      try {
        // A socket that an earlier one's listener has closed is no longer there.
        listeners.get(events[index] ?? -1)?.ready(events[index + 1] ?? 0);
      } catch (error) {
        // It stays an uncaught exception, but the rest of the batch is served.
        queueMicrotask(() => {
          throw error;
        });
      }
    }
  });

  return {
    ...binary,
    adopt(descriptor, listener) {
      const id = binary.adopt(descriptor);
      if (id >= 0) listeners.set(id, listener);
      return id;
    },
    close(id, reset) {
      listeners.delete(id);
      binary.close(id, reset);
    },
    release(id) {
      listeners.delete(id);
      return binary.release(id);
    },
  };
}
