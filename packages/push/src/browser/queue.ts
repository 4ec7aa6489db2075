import { linkMisuse } from './errors.ts';

export type Payload = string | Uint8Array | Blob;

/** What an item costs beside its data, so that empty ones are bounded too. */
const OVERHEAD = 64;

/** Items in order, with their size. Text counts by its length. */
export class SizedQueue<Item extends { readonly data: Payload }> {
  size = 0;
  #items: Item[] = [];

  get length(): number {
    return this.#items.length;
  }

  push(item: Item): void {
    this.#items.push(item);
    this.size += sizeOf(item.data);
  }

  shift(): Item | undefined {
    const item = this.#items.shift();
    if (item !== undefined) this.size -= sizeOf(item.data);
    return item;
  }

  clear(): void {
    this.#items = [];
    this.size = 0;
  }
}

export function sizeOf(data: Payload): number {
  return OVERHEAD + (typeof data === 'string' || data instanceof Uint8Array ? data.length : data.size);
}

/** Bytes are copied, so that the caller may change them while they wait. */
export function toPayload(value: unknown): Payload {
  if (typeof value === 'string' || value instanceof Blob) return value;
  if (value instanceof ArrayBuffer) return new Uint8Array(value).slice();
  if (ArrayBuffer.isView(value))
    return new Uint8Array(value.buffer, value.byteOffset, value.byteLength).slice();
  let json: string | undefined;
  try {
    json = JSON.stringify(value);
  } catch (error) {
    throw linkMisuse('INVALID_DATA', `This value cannot be sent as JSON: ${String(error)}`);
  }
  if (json === undefined)
    throw linkMisuse('INVALID_DATA', `JSON has no form for a value of type ${typeof value}`);
  return json;
}
