import { createHash } from 'node:crypto';
import { type Reply, reply } from '@quayside/http-core';
import { formatHttpDate } from '@quayside/http-core/fields';
import picomatch from 'picomatch';
import { PerVersion } from '../cache/per-version.ts';
import type { OpenFile } from '../disk/open-file.ts';
import { lastName } from '../lookup/paths.ts';
import type { Asset, Variant } from '../lookup/targets.ts';
import type { Settings } from '../settings.ts';
import { attachment } from './disposition.ts';
import { contentType } from './media-types.ts';

type Matcher = (path: string) => boolean;

/** As in .gitignore, a glob with no slash is about the name alone, and a final slash takes a whole folder. */
function matcher(glob: string): Matcher {
  const pattern = glob.replace(/\/$/, '/**').replace(/^\//, '');
  const matches = picomatch(pattern.normalize(), { dot: true, nocase: true });
  return (path) => matches((glob.includes('/') ? path : lastName(path)).normalize());
}

const always: Matcher = () => true;

async function digest(chunks: AsyncIterable<Uint8Array> | Iterable<string>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest().toString('base64url', 0, 16);
}

/** Works out the fields that describe a file. */
export class Heads {
  readonly #settings: Settings;
  readonly #cacheControl: readonly (readonly [Matcher, string])[];
  readonly #downloads: readonly Matcher[];
  readonly #digests = new PerVersion<string>();

  constructor(settings: Settings) {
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
    const modified = Math.min(file.stamp.modified, Date.now());
    const caching = this.#cacheControl.find(([matches]) => matches(path))?.[1];
    const headers = {
      'Content-Type': contentType(path, this.#settings),
      'Content-Encoding': coding,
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
    const { version, size } = file.stamp;
    if (this.#settings.etag === false) return undefined;
    if (this.#settings.etag === 'metadata') return digest([version]);
    return this.#digests.get(entry.realPath, version, () => digest(file.read({ start: 0, end: size })));
  }
}
