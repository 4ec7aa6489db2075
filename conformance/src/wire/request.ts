/** A request to write. Nothing is validated: many checks send what the grammar forbids. */
export interface RequestParts {
  /** `GET` unless given. */
  method?: string;
  /** The path and query of the URL unless given. */
  target?: string;
  /** `HTTP/1.1` unless given. */
  version?: string;
  /** The value of Host: that of the URL unless given, and `null` for no such field. */
  host?: string | null;
  /** Whole field lines, such as `Range: bytes=0-9`. */
  fields?: readonly string[];
  /** Content, for which a Content-Length is added. */
  body?: string | Uint8Array;
  /** Bytes to follow the head as they are, for a check that does its own framing. */
  raw?: string;
}

const USER_AGENT = 'User-Agent: quayside-conform';

/** The bytes of a request, as a Latin-1 string. */
export function formatRequest(url: URL, parts: RequestParts = {}): string {
  const { method = 'GET', target = targetOf(url), version = 'HTTP/1.1', host = url.host } = parts;
  const body = parts.body instanceof Uint8Array ? Buffer.from(parts.body).toString('latin1') : parts.body;
  const lines = [
    `${method} ${target} ${version}`,
    ...(host === null ? [] : [`Host: ${host}`]),
    USER_AGENT,
    ...(parts.fields ?? []),
    ...(body === undefined ? [] : [`Content-Length: ${body.length}`]),
  ];
  return `${lines.join('\r\n')}\r\n\r\n${body ?? ''}${parts.raw ?? ''}`;
}

export function targetOf(url: URL): string {
  return url.pathname + url.search;
}

/** One chunk of the chunked coding. */
export function chunk(data: string, extension = ''): string {
  return `${data.length.toString(16)}${extension}\r\n${data}\r\n`;
}

export const LAST_CHUNK = '0\r\n\r\n';
