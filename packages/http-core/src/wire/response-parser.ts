import type { Fields } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import { type Version, checkChunked, isPersistent, readLength, readVersion } from './framing.ts';
import { PARSER_LIMITS, type ParserLimits } from './limits.ts';
import { type Framing, type MessageListener, MessageParser } from './message-parser.ts';
import { FieldSection } from './field-section.ts';

export interface ResponseHead {
  readonly version: Version;
  readonly status: number;
  readonly reason: string;
  readonly fields: Fields;
  readonly framing: Framing;
  readonly keepAlive: boolean;
  /** Whether the bytes after this response belong to another protocol. */
  readonly switches: boolean;
}

const STATUS_LINE = /^([^ ]+) ([1-9]\d\d)(?: ([\t\x20-\x7e\x80-\xff]*))?\r\n$/;

/**
 * Parses responses. An interim (1xx) response is a message of its own.
 *
 * @example
 * const parser = new ResponseParser({ head(head) {}, data(chunk) {}, end(trailers) {} });
 * parser.requested('HEAD');
 * for (let at = 0; at < bytes.length; ) at = parser.write(bytes, at);
 */
export class ResponseParser extends MessageParser<ResponseHead> {
  readonly #methods: string[] = [];

  constructor(listener: MessageListener<ResponseHead>, limits: ParserLimits = PARSER_LIMITS) {
    super('response', listener, limits);
  }

  /** Tells the method of each request that is sent, since it bears on framing. Without it, GET is assumed. */
  requested(method: string): void {
    this.#methods.push(method);
  }

  protected checkStartLine(line: string): void {
    readStatusLine(line);
  }

  protected readHead(text: string): ResponseHead {
    const fieldsStart = text.indexOf('\n') + 1;
    const { version, status, reason } = readStatusLine(text.slice(0, fieldsStart));
    const fields = new FieldSection(text, fieldsStart, this.limits.maxFields);
    const method = status < 200 && status !== 101 ? undefined : this.#methods.shift();
    // RFC 9112 §6.3
    const switches = status === 101 || (method === 'CONNECT' && status < 300);
    const empty = switches || method === 'HEAD' || status < 200 || status === 204 || status === 304;
    const framing = empty ? 0 : readFraming(fields, version);
    const keepAlive = framing !== 'close' && isPersistent(version, fields.get('connection'));
    return { version, status, reason, fields, framing, keepAlive, switches };
  }
}

function readStatusLine(line: string): Pick<ResponseHead, 'version' | 'status' | 'reason'> {
  const [, protocol, status, reason = ''] = STATUS_LINE.exec(line) ?? [];
  if (protocol === undefined)
    throw fault('MALFORMED_MESSAGE', 'The status line must be a version, a status and a reason');
  return { version: readVersion(protocol), status: Number(status), reason };
}

function readFraming(fields: Fields, version: Version): Framing {
  const length = fields.get('content-length');
  const codings = fields.get('transfer-encoding');
  if (codings === null) return length === null ? 'close' : readLength(length);
  checkChunked(codings, version, length);
  return 'chunked';
}
