/** A field line. Both strings are Latin-1. */
export type Field = readonly [name: string, value: string];

export const DEFAULT_TABLE_SIZE = 4096;

/** RFC 7541 Appendix A. Its first entry has the index 1. */
export const STATIC_TABLE: readonly Field[] = [
  [':authority', ''],
  ...withValues(':method', 'GET', 'POST'),
  ...withValues(':path', '/', '/index.html'),
  ...withValues(':scheme', 'http', 'https'),
  ...withValues(':status', '200', '204', '206', '304', '400', '404', '500'),
  ['accept-charset', ''],
  ['accept-encoding', 'gzip, deflate'],
  ...`accept-language accept-ranges accept access-control-allow-origin age allow authorization cache-control
    content-disposition content-encoding content-language content-length content-location content-range content-type
    cookie date etag expect expires from host if-match if-modified-since if-none-match if-range if-unmodified-since
    last-modified link location max-forwards proxy-authenticate proxy-authorization range referer refresh retry-after
    server set-cookie strict-transport-security transfer-encoding user-agent vary via www-authenticate`
    .split(/\s+/)
    .map((name): Field => [name, '']),
];

/** The index of the entry that was added last. */
export const NEWEST = STATIC_TABLE.length + 1;

function withValues(name: string, ...values: string[]): Field[] {
  return values.map((value) => [name, value]);
}

/** RFC 7541 §4.1 */
export function entrySize([name, value]: Field): number {
  return name.length + value.length + 32;
}

/** The static and the dynamic table of one direction, in their one space of indices (RFC 7541 §2.3.3). */
export class HpackTable {
  /** Of the dynamic entries. */
  size = 0;
  #maxSize = DEFAULT_TABLE_SIZE;
  readonly #entries: Field[] = [];

  at(index: number): Field | undefined {
    return index < NEWEST ? STATIC_TABLE[index - 1] : this.#entries[index - NEWEST];
  }

  /** The lowest index of an entry that matches, or 0. */
  find(matches: (entry: Field) => boolean): number {
    return [...STATIC_TABLE, ...this.#entries].findIndex(matches) + 1;
  }

  add(field: Field): void {
    this.#entries.unshift(field);
    this.size += entrySize(field);
    this.resize(this.#maxSize);
  }

  resize(maxSize: number): void {
    this.#maxSize = maxSize;
    while (this.size > maxSize) this.size -= entrySize(this.#entries.pop() ?? ['', '']);
  }
}
