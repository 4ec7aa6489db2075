import { encodeName, toReadable } from '../disk/name-bytes.ts';

/** Content-Disposition for a download. A name that is not plain ASCII goes in `filename*` (RFC 6266 §4.3). */
export function attachment(fileName: string): string {
  const name = toReadable(fileName).normalize('NFC');
  // Clients disagree on escapes and on `%` within quotes, so the plain form has neither (RFC 6266 App. D).
  const plain = name
    .normalize('NFD')
    .replace(/\p{Mark}/gu, '')
    .replace(/[^\x20-\x7e]|["\\%]/gu, '_');
  const field = `attachment; filename="${plain}"`;
  return plain === name ? field : `${field}; filename*=UTF-8''${encodeName(name)}`;
}
