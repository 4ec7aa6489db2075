import {
  type Chunk,
  type HttpRequest,
  type Middleware,
  type Reply,
  type ReplyBody,
  isStreamBody,
  isWholeBody,
} from '@quayside/http-core';
import { compressStream } from '@quayside/http-core/codings';
import {
  hasToken,
  matchesEntityTag,
  negotiateCoding,
  parseMediaType,
  vary,
} from '@quayside/http-core/fields';
import { inBodyContext } from '@quayside/http-core/host';
import { type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { type ReplyCoding, compressWhole, withLengthCheck } from './compress-body.ts';
import { compressingSink } from './compress-sink.ts';
import { compressedTag, withPlainTags } from './compress-tags.ts';
import { onReply } from './on-reply.ts';

export interface CompressOptions {
  /** The codings to offer. The first wins when a client likes both as much. The default is `['br', 'gzip']`. */
  readonly codings?: readonly ReplyCoding[] | undefined;
  /** A body that is known to have no more bytes than this is left alone. The default is 1024. */
  readonly threshold?: number | undefined;
  /** Whether to compress a media type, such as `text/html`. `usually` is the default verdict. */
  readonly compressible?: ((type: string, usually: boolean) => boolean) | undefined;
  /** 0 to 11. The default is 4. */
  readonly brotliLevel?: number | undefined;
  /** 0 to 9. The default is 6. */
  readonly gzipLevel?: number | undefined;
}

type CompressSettings = { readonly [Name in keyof CompressOptions]-?: NonNullable<CompressOptions[Name]> };

const RULES: Rules<CompressOptions> = {
  codings: is.listOf(is.oneOf('br', 'gzip')),
  threshold: is.integer(0),
  compressible: is.function,
  brotliLevel: is.integer(0, 11),
  gzipLevel: is.integer(0, 9),
};
const DEFAULTS: CompressSettings = {
  codings: ['br', 'gzip'],
  threshold: 1024,
  compressible: (_type, usually) => usually,
  brotliLevel: 4,
  gzipLevel: 6,
};
const COMPRESSIBLE =
  /^text\/|[/+](?:json|xml|yaml|csv|json-seq)$|^application\/(?:x-)?(?:javascript|ecmascript|ndjson|jsonl|yaml|toml|wasm|tar|rtf|sql|graphql|www-form-urlencoded)$|^font\/(?:ttf|otf)$|^image\/(?:bmp|x-icon|vnd\.microsoft\.icon)$/;
/** Fields that describe the exact bytes of the body, which compression would make untrue. */
const BYTE_EXACT_FIELDS = ['content-encoding', 'content-range', 'content-digest', 'repr-digest'];

/**
 * Compresses replies with br or gzip, as the client prefers. A stream is flushed as it goes.
 *
 * @example
 * const app = router().use(compress()).get('/report', report);
 */
export function compress(options: CompressOptions = {}): Middleware {
  checkOptions('compress()', options, RULES);
  const settings = withDefaults(DEFAULTS, options);
  const offers = [...settings.codings, 'identity' as const];
  // A reply that is sent many times, as a cached file is, is coded once.
  const cache = { br: new WeakMap<Reply, Reply>(), gzip: new WeakMap<Reply, Reply>() };
  const codingFor = ({ headers }: HttpRequest): ReplyCoding | undefined => {
    const chosen = negotiateCoding(headers.get('accept-encoding'), offers);
    return chosen === 'identity' ? undefined : chosen;
  };
  return (request, next) => {
    return onReply(next(withPlainTags(request, codingFor)), (answer) => {
      // Most replies are too small to be coded, and need no negotiation.
      if (isSmall(answer, settings))
        return isCompressible(answer, settings) ? vary(answer, 'Accept-Encoding') : answer;
      const coding = codingFor(request);
      const known = coding && cache[coding].get(answer);
      if (known !== undefined) return known;
      if (!isCompressible(answer, settings)) return answer;
      const varied = vary(answer, 'Accept-Encoding');
      if (coding === undefined) return varied;
      if (answer.status === 304) return notModified(varied, coding, request);
      const keep = (coded: Reply): Reply => {
        if (coded !== varied && coded.body instanceof Uint8Array) cache[coding].set(answer, coded);
        return coded;
      };
      const coded = inBodyContext(varied, () => encode(varied, coding, request, settings));
      return coded instanceof Promise ? coded.then(keep) : keep(coded);
    });
  };
}

function isSmall({ status, body }: Reply, { threshold }: CompressSettings): boolean {
  if (status === 304 || body === null || !isWholeBody(body)) return false;
  // A UTF-16 code unit is three bytes at most.
  return body.length * 3 <= threshold || (body.length <= threshold && Buffer.byteLength(body) <= threshold);
}

function isCompressible({ status, headers }: Reply, { compressible }: CompressSettings): boolean {
  if (status === 101 || status === 204 || status === 205 || status === 206) return false;
  const type = parseMediaType(headers.get('content-type'))?.essence;
  // A 304 seldom names its type, and must carry the Vary of the 200 (RFC 9110 §15.4.5).
  if (type === undefined ? status !== 304 : !compressible(type, COMPRESSIBLE.test(type))) return false;
  return (
    !BYTE_EXACT_FIELDS.some((name) => headers.has(name)) &&
    !hasToken(headers.get('cache-control'), 'no-transform')
  );
}

/** A 304 carries the compressed tag if that is the one which the client sent in If-None-Match. */
function notModified(answer: Reply, coding: ReplyCoding, { headers }: HttpRequest): Reply {
  const ETag = compressedTag(answer.headers.get('etag'), coding);
  if (ETag === null || !matchesEntityTag(headers.get('if-none-match') ?? '', ETag, 'weak')) return answer;
  return answer.with({ headers: { ETag, 'Content-Length': null } });
}

function encode(
  answer: Reply,
  coding: ReplyCoding,
  request: HttpRequest,
  settings: CompressSettings,
): Reply | Promise<Reply> {
  const { body, headers } = answer;
  const declared = headers.has('content-length') ? Number(headers.get('content-length')) : undefined;
  if (declared !== undefined && declared <= settings.threshold) return answer;
  const level = coding === 'br' ? settings.brotliLevel : settings.gzipLevel;
  const stream = (chunks: AsyncIterable<Chunk>) => compressStream(chunks, coding, { level });
  const coded = (content: ReplyBody): Reply =>
    answer.with({
      body: content,
      headers: {
        'Content-Encoding': coding,
        'Content-Length': null,
        // A range request would be answered with offsets into the uncompressed body.
        'Accept-Ranges': null,
        ETag: compressedTag(headers.get('etag'), coding),
      },
    });

  if (body === null) return request.method === 'HEAD' && declared !== undefined ? coded(null) : answer;
  if (isStreamBody(body))
    return coded(stream(declared === undefined ? body : withLengthCheck(body, declared)));
  if (!isWholeBody(body)) {
    return body.kind === 'sink' && declared === undefined
      ? coded(compressingSink(body, stream, request))
      : answer;
  }
  const size = Buffer.byteLength(body);
  // A body that disagrees with its declared length is left for the host to refuse.
  if (size <= settings.threshold || size !== (declared ?? size)) return answer;
  const bytes = compressWhole(body, coding, level);
  return bytes instanceof Promise ? bytes.then(coded) : coded(bytes);
}
