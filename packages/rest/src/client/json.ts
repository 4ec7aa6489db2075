/** What stands for a value that JSON lacks, as the server reads it where a schema wants such a value. */
export function toPlain(value: unknown): unknown {
  if (typeof value === 'bigint') return String(value);
  if (value instanceof Set) return [...value];
  if (value instanceof Map) return Object.fromEntries(value);
  const { toJSON } = Object(value) as { toJSON?: unknown };
  return typeof toJSON === 'function' ? toJSON.call(value) : value;
}

export function toJson(value: unknown): string {
  return JSON.stringify(value, (_key, member) => toPlain(member));
}

export function holdsFile(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return value instanceof Blob || Object.values(toPlain(value) ?? {}).some(holdsFile);
}
