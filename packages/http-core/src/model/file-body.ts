// How the content of a file reaches a host that can send it without copying it through JavaScript.

/**
 * Sends up to `size` bytes of an open file, after all that was yielded before, and resolves to their count. That may
 * be 0, for any reason: the caller then reads and yields some of them itself. `file.fd` is read at the last moment,
 * and must be -1 once the file is closed.
 */
export type SendFile = (file: { readonly fd: number }, offset: number, size: number) => Promise<number>;

/**
 * A body that is read from a file. To middleware and to most hosts it is a stream like any other. A host that has
 * `sendfile` passes `read` a function with which to send parts of the file between the chunks that it yields.
 */
export class FileBody implements AsyncIterable<Uint8Array> {
  readonly read: (sendFile: SendFile | undefined) => AsyncIterable<Uint8Array>;

  constructor(read: (sendFile: SendFile | undefined) => AsyncIterable<Uint8Array>) {
    this.read = read;
  }

  [Symbol.asyncIterator](): AsyncIterator<Uint8Array> {
    return this.read(undefined)[Symbol.asyncIterator]();
  }
}

const constants = new WeakSet<ArrayBufferLike>();

/** Promises that nothing in the buffer of these bytes will change. A host may then keep a copy that is cheaper to send. */
export function markConstant(bytes: Uint8Array): void {
  constants.add(bytes.buffer);
}

export function isConstant(bytes: Uint8Array): boolean {
  return constants.has(bytes.buffer);
}
