import { type HttpRequest, type Reply, html, json } from '@quayside/http-core';
import { negotiateType, vary } from '@quayside/http-core/fields';
import { TtlCache } from '../cache/ttl-cache.ts';
import { decodeName, toReadable } from '../disk/name-bytes.ts';
import type { DocumentRoot } from '../disk/document-root.ts';
import { hookReply } from '../hooks.ts';
import type { Visibility } from '../lookup/visibility.ts';
import type { FilesSettings } from '../config/settings.ts';
import type { ListingEntry } from '../config/listing-entry.ts';
import { readEntries } from './entries.ts';
import { PAGE_POLICY, listingPage } from './page.ts';

const MAX_CACHED = 16;
const FIELDS = { 'Cache-Control': 'no-cache', 'X-Content-Type-Options': 'nosniff', Vary: 'Accept' };

/** Answers for a folder with what is in it, as a page or as JSON. */
export class FolderLister {
  readonly #entries: TtlCache<readonly ListingEntry[]>;
  readonly #onListing: FilesSettings['onListing'];

  constructor(root: DocumentRoot, visibility: Visibility, { revalidateInterval, onListing }: FilesSettings) {
    this.#entries = new TtlCache(
      (path) => readEntries(root, visibility, path),
      revalidateInterval,
      MAX_CACHED,
    );
    this.#onListing = onListing;
  }

  async answer(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const entries = await this.#entries.get(path);
    if (entries === undefined) return undefined;
    const type = negotiateType(request.headers.get('accept'), ['text/html', 'application/json']);
    if (type === 'application/json') return json(entries, { headers: FIELDS });

    const own = await hookReply(await this.#onListing?.(request, path, entries), request);
    if (own !== undefined) return vary(own, 'Accept');
    const title = toReadable(request.originalPath.split('/').map(decodeName).join('/'));
    const headers = { ...FIELDS, 'Content-Security-Policy': PAGE_POLICY };
    return html(listingPage(title, entries, path !== ''), { headers });
  }

  clear(): void {
    this.#entries.clear();
  }
}
