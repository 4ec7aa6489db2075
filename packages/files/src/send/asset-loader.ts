import type { HttpRequest } from '@quayside/http-core';
import { negotiateCoding } from '@quayside/http-core/fields';
import { bindContext, markConstant } from '@quayside/http-core/host';
import { FileCache } from '../cache/file-cache.ts';
import { ifForbidden } from '../disk/disk-call.ts';
import { OpenFile } from '../disk/open-file.ts';
import { FileError } from '../errors.ts';
import type { Asset, Variant } from '../lookup/targets.ts';
import type { FilesSettings } from '../config/settings.ts';
import { FileHeaders } from './file-headers.ts';
import { Representation } from './representation.ts';

/** Called for a read that fails after the head was sent. It gives the error to throw. */
type OnBodyError = (error: unknown, request: HttpRequest, path: string) => Promise<unknown>;

/** Gives the representation of an asset that suits a request, from memory where it can. */
export class AssetLoader {
  readonly #settings: FilesSettings;
  readonly #headers: FileHeaders;
  readonly #cached: FileCache<Representation>;
  readonly #onBodyError: OnBodyError;

  constructor(settings: FilesSettings, onBodyError: OnBodyError) {
    this.#settings = settings;
    this.#headers = new FileHeaders(settings);
    this.#cached = new FileCache(settings.maxCacheSize);
    this.#onBodyError = onBodyError;
  }

  select(request: HttpRequest, asset: Asset): Representation | Promise<Representation> {
    const variant = asset.coded.length === 0 ? asset.plain : chooseVariant(request, asset);
    const cached = this.#cached.get(variant.key, variant.version, request);
    if (cached !== undefined) return cached;
    const loading = this.#fromDisk(request, asset, variant);
    if (variant === asset.plain) return loading;
    // A sibling that we may not read would otherwise hide the file from every browser.
    return loading.catch((error) => ifForbidden(error) ?? this.#fromDisk(request, asset, asset.plain));
  }

  clear(): void {
    this.#cached.clear();
    this.#headers.clear();
  }

  async #fromDisk(request: HttpRequest, asset: Asset, variant: Variant): Promise<Representation> {
    const { key, version, entry } = variant;
    if (entry.size <= this.#settings.maxCachedFileSize) {
      await this.#cached.load(key, version, entry.size, () => this.#load(asset, variant));
    }
    return this.#cached.get(key, version, request) ?? this.#stream(request, asset, variant);
  }

  #load(asset: Asset, variant: Variant): Promise<Representation | undefined> {
    return OpenFile.using(variant.entry, this.#settings, async (file) => {
      // Room was made for the version that was looked up. A later one is streamed for now.
      if (file.metadata.version !== variant.entry.version) return undefined;
      const head = await this.#headers.describe(asset, variant, file);
      const bytes = await file.readAll();
      if (this.#settings.sendfile) markConstant(bytes);
      return new Representation(head, file.metadata.size, bytes);
    });
  }

  async #stream(request: HttpRequest, asset: Asset, variant: Variant): Promise<Representation> {
    const file = await OpenFile.open(variant.entry, this.#settings);
    try {
      const head = await this.#headers.describe(asset, variant, file);
      // The body is read when the socket has room, which may be during another request's work.
      const onBodyError = bindContext((error: unknown) => this.#onBodyError(error, request, asset.path));
      return new Representation(head, file.metadata.size, (range, sendFile) =>
        this.#read(file.read(range, this.#settings.sendfile ? sendFile : undefined), request, onBodyError),
      );
    } finally {
      // Close the file when the request is done, whether the body was sent, cut, dropped or never begun.
      // Register this only after describe(): other requests may be waiting for the digest that it reads.
      request.onDone(() => file.close());
    }
  }

  async *#read(
    chunks: AsyncIterable<Uint8Array>,
    request: HttpRequest,
    onBodyError: (error: unknown) => Promise<unknown>,
  ): AsyncGenerator<Uint8Array> {
    try {
      yield* chunks;
    } catch (error) {
      // When the client leaves, the file is closed under the read. That is no failure of ours.
      if (request.signal.aborted && error instanceof FileError) throw request.signal.reason;
      throw await onBodyError(error);
    }
  }
}

function chooseVariant({ headers }: HttpRequest, { plain, coded }: Asset): Variant {
  // Clients would take the Content-Encoding of a multipart reply to be about the whole of it.
  if (headers.get('range')?.includes(',')) return plain;
  const offers = [...coded.map(({ coding }) => coding), plain.coding];
  const chosen = negotiateCoding(headers.get('accept-encoding'), offers);
  return coded.find(({ coding }) => coding === chosen) ?? plain;
}
