import { createHash } from 'node:crypto';
import { type Reply, reply } from '@quayside/http-core';
import { formatHttpDate } from '@quayside/http-core/fields';
import picomatch from 'picomatch';
import { VersionedCache } from '../cache/versioned-cache.ts';
import type { OpenFile } from '../disk/open-file.ts';
import { lastName } from '../disk/paths.ts';
import type { Asset, Variant } from '../lookup/targets.ts';
import type { FilesSettings } from '../config/settings.ts';
import { attachment } from './disposition.ts';
import { contentType, mayBeStoredGzipped } from '../lookup/media-types.ts';

type GlobMatcher = (path: string) => boolean;

/** As in .gitignore, a glob with no slash is about the name alone, and a final slash takes a whole folder. */
function matcher(glob: string): GlobMatcher {
  const pattern = glob.replace(/\/$/, '/**').replace(/^\//, '');
  const matches = picomatch(pattern.normalize(), { dot: true, nocase: true });
  return (path) => matches((glob.includes('/') ? path : lastName(path)).normalize());
}

const always: GlobMatcher = () => true;

async function digest(chunks: AsyncIterable<Uint8Array> | Iterable<string>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest().toString('base64url', 0, 16);
}

const GZIP_SIGNATURE = Buffer.of(0x1f, 0x8b);
const OPAQUE_TYPE = /^application\/(?:(?:x-)?gzip|octet-stream)\b/i;

/** The coding that a file is kept in. Its first bytes are checked too, since some tools save plain SVG as `.svgz`. */
async function storedCoding(path: string, type: string, file: OpenFile): Promise<string | undefined> {
  if (!mayBeStoredGzipped(path) || OPAQUE_TYPE.test(type)) return undefined;
  return (await file.startsWith(GZIP_SIGNATURE)) ? 'gzip' : undefined;
}

/** Works out the fields that describe a file. */
export class FileHeaders {
  readonly #settings: FilesSettings;
  readonly #cacheControl: readonly (readonly [GlobMatcher, string])[];
  readonly #downloads: readonly GlobMatcher[];
  readonly #digests = new VersionedCache<string>();

  constructor(settings: FilesSettings) {
    const { cacheControl, download } = settings;
    this.#settings = settings;
    this.#cacheControl =
      typeof cacheControl === 'string'
        ? [[always, cacheControl]]
        : Object.entries(cacheControl || {}).map(([glob, value]) => [matcher(glob), value]);
    this.#downloads = download === true ? [always] : (download || []).map(matcher);
  }

  async describe({ path, coded }: Asset, variant: Variant, file: OpenFile): Promise<Reply> {
    const { lastModified, maxRanges, cacheControl } = this.#settings;
    const tag = await this.#tag(variant, file);
    const coding = variant.coding === 'identity' ? undefined : variant.coding;
    // RFC 9110 §8.8.2.1: never later than the reply itself.
    const modified = Math.min(file.metadata.modified, Date.now());
    const caching = this.#cacheControl.find(([matches]) => matches(path))?.[1];
    const type = contentType(path, this.#settings);
    const headers = {
      'Content-Type': type,
      'Content-Encoding': coding ?? (await storedCoding(path, type, file)),
      'Content-Disposition': this.#downloads.some((is) => is(path)) ? attachment(lastName(path)) : undefined,
      ETag: tag && (coding === undefined ? `"${tag}"` : `"${tag}-${coding}"`),
      'Last-Modified': lastModified ? formatHttpDate(modified) : undefined,
      'Cache-Control': caching ?? (cacheControl === false ? undefined : 'no-cache'),
      'Accept-Ranges': maxRanges > 0 ? 'bytes' : 'none',
      Vary: coded.length > 0 ? 'Accept-Encoding' : undefined,
      'X-Content-Type-Options': 'nosniff',
    };
    return reply(null, { headers });
  }

  clear(): void {
    this.#digests.clear();
  }

  #tag({ entry }: Variant, file: OpenFile): Promise<string> | undefined {
    const { version, size } = file.metadata;
    if (this.#settings.etag === false) return undefined;
    if (this.#settings.etag === 'metadata') return digest([version]);
    return this.#digests.get(entry.realPath, version, () => digest(file.read({ start: 0, end: size })));
  }
}
