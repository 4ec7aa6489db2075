import { TOKEN_PATTERN } from '../model/token.ts';
import { type Fields, hasToken } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import { isHost, splitTarget } from '../model/target.ts';
import { type Version, checkChunked, isPersistent, readLength, readVersion } from './framing.ts';
import { PARSER_LIMITS, type ParserLimits } from './limits.ts';
import { type MessageListener, MessageParser, badStartLine, targetTooLong } from './message-parser.ts';
import { FieldSection } from './field-section.ts';

export interface RequestHead {
  readonly method: string;
  readonly target: string;
  readonly version: Version;
  readonly fields: Fields;
  /** The value of Host, which only HTTP/1.0 may leave out. */
  readonly host: string | undefined;
  readonly framing: number | 'chunked';
  /** Whether the client wants the connection kept after the reply. */
  readonly keepAlive: boolean;
  /** Whether the client waits for a 100 before it sends the body. */
  readonly expectsContinue: boolean;
  /** The protocols of a valid Upgrade offer. If it is taken, the bytes after this request are theirs. */
  readonly upgrade: string | undefined;
}

const CR = 0x0d;
const METHOD = new RegExp(`^${TOKEN_PATTERN} `);

/**
 * Parses requests, and enforces what RFC 9112 leaves to the caller of llhttp.
 *
 * @example
 * const parser = new RequestParser({ head(head) {}, data(chunk) {}, end(trailers) {} });
 * for (let at = 0; at < bytes.length; ) at = parser.write(bytes, at);
 */
export class RequestParser extends MessageParser<RequestHead> {
  constructor(listener: MessageListener<RequestHead>, limits: ParserLimits = PARSER_LIMITS) {
    super('request', listener, limits);
  }

  /** The method of a request whose head is unfinished or was refused, if that much of it has come. */
  get pendingMethod(): string | undefined {
    return METHOD.exec(this.opening)?.[0].trimEnd();
  }

  protected checkStartLine(line: string): void {
    if (!METHOD.test(line)) throw fault('MALFORMED_MESSAGE', 'The request line does not begin with a method');
    this.#readRequestLine(line, line.length - 2);
  }

  protected readHead(text: string): RequestHead {
    // llhttp takes a bare LF after the target for the end of an HTTP/0.9 line, and goes on to the fields.
    const lineEnd = text.indexOf('\n') - 1;
    if (text.charCodeAt(lineEnd) !== CR) throw badStartLine();
    const { method, target, version } = this.#readRequestLine(text, lineEnd);
    const fields = new FieldSection(text, lineEnd + 2, this.limits.maxFields);
    const { host, connection, length, codings, expect } = pickFields(fields);

    // RFC 9112 §3.2
    if (host === null ? version === '1.1' : !isHost(host)) {
      throw fault('INVALID_HOST', 'A request needs exactly one Host field, with a host and an optional port');
    }
    splitTarget(method, target);

    if (codings !== null) checkChunked(codings, version, length);
    const framing = codings !== null ? 'chunked' : length === null ? 0 : readLength(length);
    if (method === 'CONNECT' && framing !== 0) throw fault('INVALID_FRAMING', 'CONNECT has no content');

    if (expect && !/^(?:100-continue|[ \t,])+$/i.test(expect)) {
      throw fault('UNKNOWN_EXPECTATION', 'The only expectation supported is 100-continue');
    }
    // On HTTP/1.0, Expect and Upgrade are ignored (RFC 9110 §10.1.1, §7.8).
    const current = version === '1.1';
    const offers = current && framing === 0 && connection !== 'keep-alive' && hasToken(connection, 'upgrade');
    return {
      method,
      target,
      version,
      fields,
      host: host ?? undefined,
      framing,
      keepAlive: isPersistent(version, connection) && method !== 'CONNECT',
      expectsContinue: current && framing !== 0 && Boolean(expect),
      upgrade: (offers && fields.get('upgrade')) || undefined,
    };
  }

  // llhttp also lets through runs of spaces, a line with no version, and RTSP.
  #readRequestLine(text: string, end: number): Pick<RequestHead, 'method' | 'target' | 'version'> {
    const first = text.indexOf(' ');
    const second = text.indexOf(' ', first + 1);
    if (second <= first + 1 || second > end) {
      throw fault('MALFORMED_MESSAGE', 'The request line must be a method, a target and a version');
    }
    if (second - first - 1 > this.limits.maxTargetSize) throw targetTooLong(this.limits);
    return {
      method: text.startsWith('GET ') ? 'GET' : text.slice(0, first),
      target: text.slice(first + 1, second),
      version: readVersion(text.slice(second + 1, end)),
    };
  }
}

const C = 0x63;
const E = 0x65;
const H = 0x68;
const T = 0x74;

/** What five calls of `fields.get()` would give, in one pass. */
function pickFields(
  fields: FieldSection,
): Record<'host' | 'connection' | 'length' | 'codings' | 'expect', string | null> {
  let host = null;
  let connection = null;
  let length = null;
  let codings = null;
  let expect = null;
  for (let line = 0; line < fields.count; line++) {
    const initial = fields.initial(line);
    if (initial === H) host = join(host, fields.valueIf(line, 'host'));
    else if (initial === T) codings = join(codings, fields.valueIf(line, 'transfer-encoding'));
    else if (initial === E) expect = join(expect, fields.valueIf(line, 'expect'));
    else if (initial === C) {
      connection = join(connection, fields.valueIf(line, 'connection'));
      length = join(length, fields.valueIf(line, 'content-length'));
    }
  }
  return { host, connection, length, codings, expect };
}

function join(earlier: string | null, value: string | undefined): string | null {
  if (value === undefined) return earlier;
  return earlier === null ? value : `${earlier}, ${value}`;
}
