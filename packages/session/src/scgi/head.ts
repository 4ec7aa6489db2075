import type { Field } from '@quayside/http-core';
import { isToken } from '@quayside/http-core/fields';
import { type ExchangeHead, createFields, fault } from '@quayside/http-core/host';
import type { ParserLimits, RequestHead } from '@quayside/http-core/wire';

export type ScgiHead = RequestHead & ExchangeHead & { readonly framing: number };

const CONTROL = /[\0-\x08\x0a-\x1f\x7f]/;
/** The front server has dealt with these, and it gives the length and type of the content by other names. */
const DROPPED_FIELDS = new Set([
  'connection',
  'content-length',
  'content-type',
  'expect',
  'keep-alive',
  'transfer-encoding',
  'upgrade',
]);

export function malformed(why: string): Error {
  return fault('MALFORMED_MESSAGE', `The SCGI header is not valid: ${why}`);
}

/** Reads the CGI variables (RFC 3875 §4.1) in the Latin-1 text of an SCGI header, as the request that they describe. */
export function readHead(text: string, limits: ParserLimits): ScgiHead {
  const strings = text.split('\0');
  if (strings.pop() !== '' || strings.length % 2 !== 0)
    throw malformed('every name and value must end with NUL');
  const [firstName, length = ''] = strings;
  if (firstName !== 'CONTENT_LENGTH' || !/^\d{1,15}$/.test(length))
    throw malformed('it must begin with CONTENT_LENGTH');

  const variables = new Map<string, string>();
  const lines: Field[] = [];
  for (let index = 0; index < strings.length; index += 2) {
    const [name = '', value = ''] = strings.slice(index, index + 2);
    if (name.startsWith('HTTP_')) lines.push([name.slice(5).toLowerCase().replaceAll('_', '-'), value]);
    else if (name === 'CONTENT_LENGTH' && index > 0) throw malformed('CONTENT_LENGTH is repeated');
    else if (value !== '') variables.set(name, value);
  }
  if (variables.get('SCGI') !== '1') throw malformed('SCGI must be 1');
  const method = variables.get('REQUEST_METHOD') ?? '';
  if (!isToken(method)) throw malformed('REQUEST_METHOD must be a method');
  if (lines.length > limits.maxFields)
    throw fault('FIELDS_TOO_LARGE', `There are more than ${limits.maxFields} fields`);

  const framing = Number(length);
  const type = variables.get('CONTENT_TYPE');
  const kept = lines.filter(([name]) => !DROPPED_FIELDS.has(name));
  if (type !== undefined) kept.push(['content-type', type]);
  if (framing > 0) kept.push(['content-length', length]);
  if (kept.some(([name, value]) => !isToken(name) || CONTROL.test(value)))
    throw malformed('a field could not have come by HTTP');
  const fields = createFields(kept);

  const clientAddress = variables.get('REMOTE_ADDR');
  if (CONTROL.test(clientAddress ?? '')) throw malformed('REMOTE_ADDR holds a control character');

  const secure =
    variables.get('REQUEST_SCHEME') === 'https' || /^(?:on|1)$/i.test(variables.get('HTTPS') ?? '');
  return {
    method,
    target: readTarget(variables, limits),
    version: variables.get('SERVER_PROTOCOL') === 'HTTP/1.0' ? '1.0' : '1.1',
    fields,
    host: fields.get('host') ?? variables.get('SERVER_NAME'),
    scheme: secure ? 'https' : 'http',
    clientAddress,
    framing,
    keepAlive: false,
    expectsContinue: false,
    upgrade: undefined,
  };
}

function readTarget(variables: ReadonlyMap<string, string>, { maxTargetSize }: ParserLimits): string {
  let target = variables.get('REQUEST_URI');
  if (target === undefined) {
    // Unlike REQUEST_URI, these two have been decoded.
    const path = (variables.get('SCRIPT_NAME') ?? '') + (variables.get('PATH_INFO') ?? '');
    const query = variables.get('QUERY_STRING');
    target = (path.replace(/[%?#]/g, escapeByte) || '/') + (query === undefined ? '' : `?${query}`);
  }
  if (target.length > maxTargetSize) {
    throw fault('TARGET_TOO_LONG', `The request target is longer than the limit of ${maxTargetSize} bytes`);
  }
  return target.replace(/[^\x21-\x7e]/g, escapeByte);
}

function escapeByte(byte: string): string {
  return `%${byte.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`;
}
