const percentEncode = (byte: string): string =>
  `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;

/**
 * Takes a URI reference from an application apart. A field value holds a byte in each character, so
 * those that a URI cannot hold are encoded one by one: as text they would be encoded twice.
 */
export function splitLocation(location: string): [resource: string, search: string, hash: string] {
  const encoded = location.replace(/[^\x21-\x7e]/g, percentEncode);
  const [, resource = '', search = '', hash = ''] = /^([^?#]*)([^#]*)(.*)/.exec(encoded) ?? [];
  return [resource, search, hash];
}
