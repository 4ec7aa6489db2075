import { isUtf8 } from 'node:buffer';

// A file name is bytes, and old archives hold names that are not UTF-8. In such a name each byte above
// 0x7F is kept as a lone surrogate from U+DC80, which no real text has, so the file can be found again.
const RAW_BYTE = /([\udc80-\udcff])/u;
const RAW_BASE = 0xdc00;

/** The text for a name or a path as the system gave it. */
export function fromBytes(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  return bytes.toString('latin1').replace(/[^/]+/g, (name) => {
    const own = Buffer.from(name, 'latin1');
    if (isUtf8(own)) return own.toString();
    return name.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(RAW_BASE + byte.charCodeAt(0)));
  });
}

/** A name or a path as the system takes it. */
export function toSystemPath(path: string): string | Buffer {
  if (!RAW_BYTE.test(path)) return path;
  const pieces = path.split(RAW_BYTE);
  return Buffer.concat(
    pieces.map((piece, at) => (at % 2 ? Buffer.of(piece.charCodeAt(0) - RAW_BASE) : Buffer.from(piece))),
  );
}

/** A name with U+FFFD for what is not text. */
export function toReadable(name: string): string {
  return name.replace(/\p{Surrogate}/gu, '\ufffd');
}

// encodeURIComponent() leaves these signs as they are, and throws on a lone surrogate.
const NEEDS_BYTES = /[!'()*\p{Surrogate}]/u;

function encodeBytes(text: string): string {
  return Buffer.from(toSystemPath(text)).toString('hex').toUpperCase().replace(/../g, '%$&');
}

/** Percent-encodes all but the unreserved characters of RFC 3986 §2.3. */
export function encodeName(name: string): string {
  return name.replace(/[^\w.~-]+/g, (run) =>
    NEEDS_BYTES.test(run) ? encodeBytes(run) : encodeURIComponent(run),
  );
}

/** Decodes one segment of `request.path`, which is all ASCII. */
export function decodeName(segment: string): string {
  const bytes = segment.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return fromBytes(Buffer.from(bytes, 'latin1'));
}
