export const STREAM_SIZE = 2 ** 30;
export const FILL = 0x61;

const CHUNK_SIZE = 2 ** 16;

/** Each chunk is new, so a server that ignored backpressure would have to hold them all. */
export function* chunks(): Generator<Buffer> {
  for (let sent = 0; sent < STREAM_SIZE; sent += CHUNK_SIZE) yield Buffer.alloc(CHUNK_SIZE, FILL);
}

export async function* download(): AsyncGenerator<Buffer> {
  yield* chunks();
}

export async function sizeOf(body: AsyncIterable<Uint8Array>): Promise<string> {
  let size = 0;
  for await (const chunk of body) size += chunk.length;
  return `${size}`;
}
