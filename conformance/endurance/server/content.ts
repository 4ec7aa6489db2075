import { createHash } from 'node:crypto';

/** Bytes that depend on `label`, so that a reply which is shifted or is someone else's cannot pass. */
export function contentOf(label: string, size: number): Buffer {
  return Buffer.alloc(size, createHash('shake256', { outputLength: 1021 }).update(label).digest('hex'));
}

export function digest(content: string | Uint8Array): string {
  return createHash('sha1').update(content).digest('hex');
}

/** What a server took a request to be. Two that agree on every request of a stream agree on where each ends. */
export async function testimony(
  method: string,
  target: string,
  body: AsyncIterable<Uint8Array>,
): Promise<string> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of body) chunks.push(chunk);
  const content = Buffer.concat(chunks);
  return `${method} ${encodeURI(target)} ${content.length} ${digest(content)}`;
}
