import type { HttpRequest } from '@quayside/http-core';
import { negotiateCoding } from '@quayside/http-core/fields';
import { HotFiles } from '../cache/hot-files.ts';
import { ifForbidden } from '../disk/disk-call.ts';
import { OpenFile, type Span } from '../disk/open-file.ts';
import { FileError } from '../errors.ts';
import type { Asset, Variant } from '../lookup/targets.ts';
import type { Settings } from '../settings.ts';
import { Heads } from './heads.ts';
import { Representation } from './representation.ts';

/** Told of a failure once the head has left. It gives what to throw. */
type OnBreak = (error: unknown, request: HttpRequest, path: string) => Promise<unknown>;

/** Gives the representation of an asset that suits a request, from memory where it can. */
export class Assets {
  readonly #settings: Settings;
  readonly #heads: Heads;
  readonly #hot: HotFiles<Representation>;
  readonly #onBreak: OnBreak;

  constructor(settings: Settings, onBreak: OnBreak) {
    this.#settings = settings;
    this.#heads = new Heads(settings);
    this.#hot = new HotFiles(settings.maxCacheSize);
    this.#onBreak = onBreak;
  }

  select(request: HttpRequest, asset: Asset): Representation | Promise<Representation> {
    const variant = asset.coded.length === 0 ? asset.plain : chooseVariant(request, asset);
    const hot = this.#hot.get(variant.key, variant.version, request);
    if (hot !== undefined) return hot;
    const cold = this.#fromDisk(request, asset, variant);
    if (variant === asset.plain) return cold;
    // A sibling that we may not read would otherwise hide the file from every browser.
    return cold.catch((error) => ifForbidden(error) ?? this.#fromDisk(request, asset, asset.plain));
  }

  clear(): void {
    this.#hot.clear();
    this.#heads.clear();
  }

  async #fromDisk(request: HttpRequest, asset: Asset, variant: Variant): Promise<Representation> {
    const { key, version, entry } = variant;
    if (entry.size <= this.#settings.maxCachedFileSize) {
      await this.#hot.load(key, version, entry.size, () => this.#load(asset, variant));
    }
    return this.#hot.get(key, version, request) ?? this.#stream(request, asset, variant);
  }

  #load(asset: Asset, variant: Variant): Promise<Representation | undefined> {
    return OpenFile.using(variant.entry, this.#settings, async (file) => {
      // Room was made for the version that was looked up. A later one is streamed for now.
      if (file.stamp.version !== variant.entry.version) return undefined;
      const head = await this.#heads.describe(asset, variant, file);
      return new Representation(head, file.stamp.size, await file.readAll());
    });
  }

  async #stream(request: HttpRequest, asset: Asset, variant: Variant): Promise<Representation> {
    const file = await OpenFile.open(variant.entry, this.#settings);
    try {
      const head = await this.#heads.describe(asset, variant, file);
      return new Representation(head, file.stamp.size, (span) => this.#read(file, span, request, asset.path));
    } finally {
      // The descriptor ends with the exchange, whether the body is sent, cut, dropped or never begun.
      // Not sooner than here, as other requests may be waiting for the digest that is read from it.
      request.onDone(() => file.close());
    }
  }

  async *#read(file: OpenFile, span: Span, request: HttpRequest, path: string): AsyncGenerator<Uint8Array> {
    try {
      yield* file.read(span);
    } catch (error) {
      // When the client leaves, the file is closed under the read. That is no failure of ours.
      if (request.signal.aborted && error instanceof FileError) throw request.signal.reason;
      throw await this.#onBreak(error, request, path);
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
