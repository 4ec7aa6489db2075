import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Request } from '../../engine/probe.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { abandoned, framed, neverWraps } from './bodies.ts';
import { CONTENT, CONTENT_TYPE } from './controls.ts';

const SPEC = 'RFC 9112 §7.1';
const SIZE = CONTENT.length.toString(16);

function post(raw: string, coding = 'chunked'): Request {
  return { method: 'POST', fields: [CONTENT_TYPE, `Transfer-Encoding: ${coding}`], raw };
}

/** One chunk of the usual content under this size line, and the last chunk. */
function sized(line: string): string {
  return `${line}${CONTENT}\r\n${LAST_CHUNK}`;
}

const valid = (raw: string, coding?: string): Check['run'] => framed(post(raw, coding));
const broken = (raw: string): Check['run'] => abandoned(post(raw), 'broken');

export const chunked: Section = {
  name: 'chunked',
  title: 'Chunked coding',
  checks: [
    must('chunked.one-chunk', SPEC, 'Reads a body of one chunk', valid(chunk(CONTENT) + LAST_CHUNK)),
    must(
      'chunked.many-chunks',
      SPEC,
      'Reads a body of one-byte chunks',
      valid(CONTENT.replace(/./gs, (byte) => chunk(byte)) + LAST_CHUNK),
    ),
    must(
      'chunked.no-chunks',
      SPEC,
      'Reads a body with only the last chunk',
      framed(post(LAST_CHUNK), '', 400),
    ),
    must(
      'chunked.coding-case',
      'RFC 9112 §7',
      'Reads the name of the coding without regard to case',
      valid(chunk(CONTENT) + LAST_CHUNK, 'ChUnKeD'),
    ),
    must(
      'chunked.size-case',
      SPEC,
      'Reads sizes in upper and lower case',
      valid(`A\r\n${CONTENT.slice(0, 10)}\r\n${chunk(CONTENT.slice(10))}${LAST_CHUNK}`),
    ),
    must(
      'chunked.size-leading-zeros',
      SPEC,
      'Reads sizes with leading zeros',
      valid(`000${chunk(CONTENT)}00${LAST_CHUNK}`),
    ),
    must(
      'chunked.extension',
      'RFC 9112 §7.1.1',
      'Ignores chunk extensions',
      valid(`${chunk(CONTENT, ';a=b;c')}0;d=e\r\n\r\n`),
    ),
    must(
      'chunked.extension-quoted',
      'RFC 9112 §7.1.1',
      'Ignores an extension with a quoted value',
      valid(sized(`${SIZE};a="b; \\"c"\r\n`)),
    ),
    must(
      'chunked.extension-whitespace',
      'RFC 9112 §7.1.1, RFC 9110 §5.6.3',
      'Reads past whitespace around the parts of an extension',
      valid(sized(`${SIZE} ; a = b\t;\tc\r\n`)),
    ),
    must(
      'chunked.trailers',
      'RFC 9112 §7.1.2',
      'Reads past a trailer section',
      valid(`${chunk(CONTENT)}0\r\nX-One: a\r\nX-Two: b\r\n\r\n`),
    ),
    must(
      'chunked.size-overflow',
      SPEC,
      'Does not let a huge size wrap round',
      neverWraps(post(sized(`1${SIZE.padStart(16, '0')}\r\n`))),
    ),
    must(
      'chunked.cut-short',
      'RFC 9112 §9.3',
      'Closes when the client stops before the last chunk',
      abandoned(post(chunk(CONTENT)), 'cut short'),
    ),
    should(
      'chunked.size-not-hex',
      SPEC,
      'Gives up on a size that is not hexadecimal',
      broken(sized(`${SIZE}zz\r\n`)),
    ),
    should('chunked.size-signed', SPEC, 'Gives up on a size with a sign', broken(sized(`+${SIZE}\r\n`))),
    should(
      'chunked.size-prefixed',
      SPEC,
      'Gives up on a size that starts with 0x',
      broken(sized(`0x${SIZE}\r\n`)),
    ),
    should(
      'chunked.size-missing',
      SPEC,
      'Gives up on an empty size line',
      broken(`${chunk(CONTENT)}\r\n\r\n`),
    ),
    should(
      'chunked.size-bare-lf',
      SPEC,
      'Gives up on a size line that ends in a bare LF',
      broken(sized(`${SIZE}\n`)),
    ),
    should(
      'chunked.extension-bare-lf',
      'RFC 9112 §7.1.1',
      'Gives up on a bare LF in an extension',
      broken(sized(`${SIZE};a\nb\r\n`)),
    ),
    should(
      'chunked.data-too-long',
      SPEC,
      'Gives up on data that is not followed by CRLF',
      broken(`${SIZE}\r\n${CONTENT}XX${LAST_CHUNK}`),
    ),
    should(
      'chunked.bad-trailer',
      'RFC 9112 §7.1.2',
      'Gives up on a trailer line with no colon',
      broken(`${chunk(CONTENT)}0\r\nno colon\r\n\r\n`),
    ),
  ],
};
