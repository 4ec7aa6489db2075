import type { Field } from '@quayside/http-core';
import { TOKEN_PATTERN } from '@quayside/http-core/fields';
import { gatewayError } from '../errors.ts';
import { trimFieldValue } from '../field-value.ts';

/** The header section of a CGI response (RFC 3875 §6.2). */
export interface CgiHead {
  /** `undefined` where the application named none. */
  readonly status: number | undefined;
  readonly fields: readonly Field[];
  /** The bytes that came after it. */
  readonly rest: Buffer;
}

export const MAX_HEAD_SIZE = 64 * 1024;

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const FIELD_LINE = new RegExp(String.raw`^(${TOKEN_PATTERN}):([\t\x20-\x7e\x80-\xff]*)$`);

/** Takes output in pieces until the head is whole. Lines may end in LF or CRLF (RFC 3875 §6.3.4). */
export class CgiHeadParser {
  readonly #fields: Field[] = [];
  #status: number | undefined;
  #line = '';
  #size = 0;

  /** Gives the head once `chunk` completes it, and throws as soon as it cannot be one. */
  write(chunk: Buffer): CgiHead | undefined {
    for (let at = 0; at < chunk.length;) {
      const end = chunk.indexOf(0x0a, at) + 1 || chunk.length;
      this.#size += end - at;
      if (this.#size > MAX_HEAD_SIZE) throw malformed(`Its head is larger than ${MAX_HEAD_SIZE} bytes`);
      this.#line += chunk.toString('latin1', at, end);
      at = end;
      if (chunk[end - 1] !== 0x0a) break;

      const line = this.#line.replace(/\r?\n$/, '');
      const isFirst = this.#size === this.#line.length;
      this.#line = '';
      if (isFirst)
        this.#readFirst(line.startsWith(BYTE_ORDER_MARK) ? line.slice(BYTE_ORDER_MARK.length) : line);
      else if (line !== '') this.#readField(line);
      else return { status: this.#status, fields: this.#fields, rest: chunk.subarray(end) };
    }
    return undefined;
  }

  // Many SCGI servers begin with an HTTP status line.
  #readFirst(line: string): void {
    this.#readField(line.replace(/^HTTP\/\d(?:\.\d)? /, 'Status: '));
  }

  #readField(line: string): void {
    const [, name, padded = ''] = FIELD_LINE.exec(line) ?? [];
    if (name === undefined) throw malformed(`${JSON.stringify(line.slice(0, 80))} is not a field line`);
    const value = trimFieldValue(padded);
    if (name.toLowerCase() !== 'status') this.#fields.push([name, value]);
    else if (/^[2-5]\d\d(?:[ \t]|$)/.test(value)) this.#status = Number.parseInt(value);
    else throw malformed(`${JSON.stringify(value.slice(0, 80))} is not a status from 200 to 599`);
  }
}

function malformed(reason: string): Error {
  return gatewayError('UPSTREAM_MALFORMED', reason);
}
