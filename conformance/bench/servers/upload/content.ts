const BOUNDARY = '----FormBoundary7MA4YWxkTrZu0gW1';
const BLOCK_SIZE = 2 ** 16;

export const FORM_TYPE = `multipart/form-data; boundary=${BOUNDARY}`;

/** Bytes that look random, as those of a photo or an archive do, and are the same in every run. */
function noise(): Buffer {
  let state = 1;
  return Buffer.from(
    Array.from({ length: BLOCK_SIZE }, () => (state = (state * 48_271) % 2_147_483_647) >> 8),
  );
}

/** A form of `files` files, each of `size` bytes. */
export function* form(files: number, size: number): Generator<Buffer> {
  const block = noise();
  for (let file = 0; file < files; file++) {
    const disposition = `Content-Disposition: form-data; name="file"; filename="${file}.bin"`;
    yield Buffer.from(`--${BOUNDARY}\r\n${disposition}\r\nContent-Type: application/octet-stream\r\n\r\n`);
    for (let sent = 0; sent < size; sent += BLOCK_SIZE) yield block.subarray(0, size - sent);
    yield Buffer.from('\r\n');
  }
  yield Buffer.from(`--${BOUNDARY}--\r\n`);
}

/** What a server answers, once it has read every file. */
export const receipt = (files: number, bytes: number): string => `${files} files, ${bytes} bytes`;
