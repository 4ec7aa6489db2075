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
import { type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { type ReplyCoding, encodeWhole, ofLength } from './coded-body.ts';
import { codedSink } from './coded-sink.ts';
import { codedTag, withPlainTags } from './coded-tags.ts';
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

type Settings = { readonly [Name in keyof CompressOptions]-?: NonNullable<CompressOptions[Name]> };

const RULES: Rules<CompressOptions> = {
  codings: is.listOf(is.oneOf('br', 'gzip')),
  threshold: is.integer(0),
  compressible: is.function,
  brotliLevel: is.integer(0, 11),
  gzipLevel: is.integer(0, 9),
};
const DEFAULTS: Settings = {
  codings: ['br', 'gzip'],
  threshold: 1024,
  compressible: (_type, usually) => usually,
  brotliLevel: 4,
  gzipLevel: 6,
};
const COMPRESSIBLE =
  /^text\/|[/+](?:json|xml|yaml|csv|json-seq)$|^application\/(?:x-)?(?:javascript|ecmascript|ndjson|jsonl|yaml|toml|wasm|tar|rtf|sql|graphql|www-form-urlencoded)$|^font\/(?:ttf|otf)$|^image\/(?:bmp|x-icon|vnd\.microsoft\.icon)$/;
/** Fields that speak of the very bytes of the body. */
const FIXES_BYTES = ['content-encoding', 'content-range', 'content-digest', 'repr-digest'];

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
  const kept = { br: new WeakMap<Reply, Reply>(), gzip: new WeakMap<Reply, Reply>() };
  return (request, next) => {
    const chosen = negotiateCoding(request.headers.get('accept-encoding'), offers);
    const coding = chosen === 'identity' ? undefined : chosen;
    return onReply(next(withPlainTags(request, coding)), (answer) => {
      const known = coding && kept[coding].get(answer);
      if (known !== undefined) return known;
      if (!mayBeCoded(answer, settings)) return answer;
      const varied = vary(answer, 'Accept-Encoding');
      if (coding === undefined) return varied;
      if (answer.status === 304) return confirm(varied, coding, request);
      const keep = (coded: Reply): Reply => {
        if (coded !== varied && coded.body instanceof Uint8Array) kept[coding].set(answer, coded);
        return coded;
      };
      const coded = encode(varied, coding, request, settings);
      return coded instanceof Promise ? coded.then(keep) : keep(coded);
    });
  };
}

function mayBeCoded({ status, headers }: Reply, { compressible }: Settings): boolean {
  if (status === 101 || status === 204 || status === 205 || status === 206) return false;
  const type = parseMediaType(headers.get('content-type'))?.essence;
  // A 304 seldom names its type, and must carry the Vary of the 200 (RFC 9110 §15.4.5).
  if (type === undefined ? status !== 304 : !compressible(type, COMPRESSIBLE.test(type))) return false;
  return (
    !FIXES_BYTES.some((name) => headers.has(name)) && !hasToken(headers.get('cache-control'), 'no-transform')
  );
}

/** A 304 names the tag that the client holds. */
function confirm(answer: Reply, coding: ReplyCoding, { headers }: HttpRequest): Reply {
  const ETag = codedTag(answer.headers.get('etag'), coding);
  if (ETag === null || !matchesEntityTag(headers.get('if-none-match') ?? '', ETag, 'weak')) return answer;
  return answer.with({ headers: { ETag, 'Content-Length': null } });
}

function encode(
  answer: Reply,
  coding: ReplyCoding,
  request: HttpRequest,
  settings: Settings,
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
        // A range would be one of the plain bytes.
        'Accept-Ranges': null,
        ETag: codedTag(headers.get('etag'), coding),
      },
    });

  if (body === null) return request.method === 'HEAD' && declared !== undefined ? coded(null) : answer;
  if (isStreamBody(body)) return coded(stream(declared === undefined ? body : ofLength(body, declared)));
  if (!isWholeBody(body)) {
    return body.kind === 'sink' && declared === undefined ? coded(codedSink(body, stream, request)) : answer;
  }
  const size = Buffer.byteLength(body);
  // A body that disagrees with its declared length is left for the host to refuse.
  if (size <= settings.threshold || size !== (declared ?? size)) return answer;
  const bytes = encodeWhole(body, coding, level);
  return bytes instanceof Promise ? bytes.then(coded) : coded(bytes);
}
