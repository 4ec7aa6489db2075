import { isConnectionSpecific } from './hop-fields.ts';
import { discardBody } from './body.ts';
import type { Field } from './fields.ts';
import { HttpError } from './http-error.ts';
import { type Reply, reply } from './reply.ts';

/** These speak of the upstream's connection or address, or announce trailers, which `fetch()` drops. */
const UPSTREAM_FIELDS = ['alt-svc', 'proxy-authenticate', 'proxy-authentication-info', 'trailer'];
const CONTENT_FIELDS = ['content-length', 'content-digest', 'content-md5'];
/** A coding is part of the representation (RFC 9110 §8.4), so its ranges and digests count coded bytes. */
const CODING_FIELDS = [...CONTENT_FIELDS, 'content-encoding', 'accept-ranges', 'repr-digest', 'digest'];
const ALWAYS_DECODED = new Set(['gzip', 'x-gzip', 'deflate', 'br']);

/**
 * The reply for a `Response` that came from `fetch()`, which undoes codings and framing but leaves
 * the fields that describe them. `method` is that of the request which it answers.
 */
export function fetchedReply(response: Response, method: string | undefined): Reply {
  const { body, headers } = response;
  let { status } = response;
  if (body !== null && members(headers.get('transfer-encoding')).some((coding) => coding !== 'chunked'))
    throw unusable(response, 'has a transfer coding that fetch() does not undo');

  // RFC 9110 §7.6.1. The coding stays whatever Connection says, or coded bytes would pass for plain.
  const listed = members(headers.get('connection')).filter((name) => name !== 'content-encoding');
  const dropped = [...UPSTREAM_FIELDS, ...listed];
  // A reply to HEAD and a 304 have nothing to decode, but must describe what a GET would be sent.
  const decoded = isDecoded(response);
  if (decoded) dropped.push(...CODING_FIELDS);
  if (decoded && status === 206) {
    if (!isWholeRange(headers.get('content-range')))
      throw unusable(response, 'is a range of coded bytes, which fetch() has tried to decode');
    status = 200;
    dropped.push('content-range');
  }
  if (body === null && method !== 'HEAD' && status !== 304) dropped.push(...CONTENT_FIELDS);

  const lines: Field[] = [];
  for (const [name, value] of headers) {
    if (isConnectionSpecific(name) || dropped.includes(name)) continue;
    // RFC 9110 §8.8.1: a strong tag promises the exact bytes, which decoding has changed.
    const weakens = decoded && name === 'etag' && !value.startsWith('W/');
    lines.push([name, weakens ? `W/${value}` : value]);
  }
  return reply(body, { status, headers: lines });
}

function members(value: string | null): string[] {
  return value === null ? [] : value.split(',').map((member) => member.trim().toLowerCase());
}

/** `fetch()` undoes all of the codings or, if one is unknown to it, none. An empty member is unknown. */
function isDecoded(response: Response): boolean {
  const codings = members(response.headers.get('content-encoding'));
  const isKnown = (coding: string): boolean =>
    ALWAYS_DECODED.has(coding) || (coding === 'zstd' && decodesZstd(response));
  return codings.length > 0 && codings.every(isKnown);
}

/** undici, which is Node's `fetch()`, does so from 7.11 on, where zlib can. */
function decodesZstd(response: Response): boolean {
  const { zstd, undici = '' } = process.versions;
  if (zstd === undefined) return false;
  // A copy from npm does not tell its version, but before 7 it kept a response's state under a symbol.
  if (!(response instanceof Response))
    return !Object.getOwnPropertySymbols(response).some(({ description }) => description === 'state');
  const [major = 0, minor = 0] = undici.split('.').map(Number);
  return major > 7 || (major === 7 && minor >= 11);
}

function isWholeRange(contentRange: string | null): boolean {
  const [, last, length] = /^bytes 0-(\d+)\/(\d+)$/i.exec(contentRange ?? '') ?? [];
  return Number(last) + 1 === Number(length);
}

function unusable({ body }: Response, fault: string): HttpError {
  discardBody(body);
  const cause = new Error(`The Response that the handler fetched ${fault}`);
  return new HttpError(502, 'The reply of another server cannot be passed on', { cause });
}
