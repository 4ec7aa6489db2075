import { hasToken } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';

export type Version = '1.0' | '1.1';

/** Reads `HTTP/x.y`. A later minor version is handled as 1.1 (RFC 9110 §6.2). */
export function readVersion(protocol: string): Version {
  if (protocol === 'HTTP/1.1') return '1.1';
  if (protocol === 'HTTP/1.0') return '1.0';
  if (!/^HTTP\/\d\.\d$/.test(protocol))
    throw fault('MALFORMED_MESSAGE', 'The start line names no version of HTTP');
  if (protocol[5] === '1') return '1.1';
  throw fault('UNSUPPORTED_VERSION', `${protocol} is not supported on this connection`);
}

/** llhttp has refused anything but one run of digits, though it counts further than a number can. */
export function readLength(contentLength: string): number {
  const length = Number(contentLength);
  if (Number.isSafeInteger(length)) return length;
  throw fault('INVALID_FRAMING', 'Content-Length is too large');
}

/** Throws unless Transfer-Encoding is `chunked` alone (RFC 9112 §6.1, §6.3). */
export function checkChunked(transferEncoding: string, version: Version, contentLength: string | null): void {
  if (version === '1.0') throw fault('INVALID_FRAMING', 'HTTP/1.0 has no Transfer-Encoding');
  if (contentLength !== null)
    throw fault('INVALID_FRAMING', 'Transfer-Encoding cannot come with Content-Length');
  const codings = transferEncoding
    .toLowerCase()
    .split(/[ \t]*,[ \t]*/)
    .filter((coding) => coding !== '');
  if (codings.length === 0 || codings.indexOf('chunked') !== codings.length - 1) {
    throw fault('INVALID_FRAMING', 'Transfer-Encoding must name chunked once, and last');
  }
  if (codings.length > 1)
    throw fault('UNKNOWN_TRANSFER_CODING', 'The only transfer coding supported is chunked');
}

// RFC 9112 §9.3
export function isPersistent(version: Version, connection: string | null): boolean {
  if (connection === 'keep-alive') return true;
  return !hasToken(connection, 'close') && (version === '1.1' || hasToken(connection, 'keep-alive'));
}
