/** One exchange in the access log. A request that the server refused has no method, target or version. */
export interface AccessEntry {
  /** When the request was first seen, in ISO 8601 and UTC. */
  time: string;
  clientAddress: string | undefined;
  user?: string | undefined;
  method?: string | undefined;
  host?: string | undefined;
  target?: string | undefined;
  version?: string | undefined;
  /** 499 when the client left before any status was sent. */
  status: number;
  /** Of content, after compression. */
  bytes: number;
  /** In milliseconds, until the reply had left. */
  duration: number;
  aborted: boolean;
  referer?: string | undefined;
  userAgent?: string | undefined;
  /** The fields that the option `headers` asks for. */
  headers?: Record<string, string> | undefined;
  /** The code of the error, for a request that the server refused. */
  refused?: string | undefined;
}

let lastSecond = { start: NaN, iso: '' };
let lastStamp = { iso: '', text: '' };

/** What `toISOString()` gives. That costs more than the rest of a line, so it is called once a second. */
export function isoTime(time: number): string {
  const milliseconds = time % 1000;
  const start = time - milliseconds;
  if (start !== lastSecond.start)
    lastSecond = { start, iso: new Date(start).toISOString().slice(0, -'000Z'.length) };
  return `${lastSecond.iso}${String(milliseconds).padStart(3, '0')}Z`;
}

function combinedTime(iso: string): string {
  if (iso !== lastStamp.iso) {
    const [, day, month, year, clock] = new Date(iso).toUTCString().split(' ');
    lastStamp = { iso, text: `[${day}/${month}/${year}:${clock} +0000]` };
  }
  return lastStamp.text;
}

/** The combined format of Apache and nginx, then the duration in seconds, then `aborted` if it was. */
export function combinedLine(entry: AccessEntry): string {
  const { method, target, version } = entry;
  return [
    word(entry.clientAddress),
    '-',
    word(entry.user),
    combinedTime(entry.time),
    method === undefined ? '"-"' : `"${word(method)} ${word(target)} HTTP/${word(version)}"`,
    entry.status,
    entry.bytes,
    quoted(entry.referer),
    quoted(entry.userAgent),
    (entry.duration / 1000).toFixed(3) + (entry.aborted ? ' aborted' : ''),
  ].join(' ');
}

export function jsonLine(entry: AccessEntry): string {
  // JSON allows these as they are, but terminals obey some, and some readers end a line at others.
  return JSON.stringify(entry).replace(
    /[\x7f-\x9f\u2028-\u202e]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function word(text: string | undefined): string {
  return text ? text.replace(/[^!-~]|["\\]/gu, escapeBytes) : '-';
}

function quoted(text: string | undefined): string {
  return `"${text ? text.replace(/[^ -~]|["\\]/gu, escapeBytes) : '-'}"`;
}

// A field's value is held as one character for each byte that was sent.
function escapeBytes(character: string): string {
  const bytes = Buffer.from(character, character > '\xff' ? 'utf8' : 'latin1');
  return bytes.toString('hex').toUpperCase().replace(/../g, '\\x$&');
}
