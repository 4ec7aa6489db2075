import type { HttpRequest, Reply } from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import type { DiskEntry } from '../disk/entry.ts';
import { lastName } from '../disk/paths.ts';
import type { Asset, Template } from '../lookup/targets.ts';
import type { SendFileOptions } from '../config/options.ts';
import type { FilesSettings } from '../config/settings.ts';
import type { TemplateData } from '../config/template-engine.ts';
import type { TemplateRenderer } from '../templates/template-renderer.ts';
import type { AssetLoader } from './asset-loader.ts';
import { attachment } from './disposition.ts';

/** Answers with a file that has been found. `onHeaders` overrides its fields, and the options of `send()` override both. */
export class FileSender {
  readonly #assets: AssetLoader;
  readonly #templates: TemplateRenderer;
  readonly #settings: FilesSettings;

  constructor(assets: AssetLoader, templates: TemplateRenderer, settings: FilesSettings) {
    this.#assets = assets;
    this.#templates = templates;
    this.#settings = settings;
  }

  file(request: HttpRequest, file: Asset | Template, options?: SendFileOptions): Reply | Promise<Reply> {
    const { maxRanges, onHeaders } = this.#settings;
    if (file.kind === 'template') {
      return this.page(request, file.path, undefined, file.entry).then((page) =>
        applySendOptions(page, file, options),
      );
    }
    if (options !== undefined || onHeaders !== undefined)
      return this.#sendWithOverrides(request, file, options);
    const selected = this.#assets.select(request, file);
    if (selected instanceof Promise) return selected.then((loaded) => loaded.answer(request, maxRanges));
    return selected.answer(request, maxRanges);
  }

  async page(request: HttpRequest, path: string, data?: TemplateData, entry?: DiskEntry): Promise<Reply> {
    const page = await this.#templates.render(request, path, data, entry);
    const headers = (await this.#settings.onHeaders?.(request, path)) ?? undefined;
    return page.with({ headers });
  }

  clear(): void {
    this.#assets.clear();
    this.#templates.clear();
  }

  async #sendWithOverrides(
    request: HttpRequest,
    asset: Asset,
    options: SendFileOptions | undefined,
  ): Promise<Reply> {
    const headers = (await this.#settings.onHeaders?.(request, asset.path)) ?? undefined;
    const selected = await this.#assets.select(request, asset);
    const negotiated = asset.coded.length > 0 ? ['Accept-Encoding'] : [];
    const amend = (head: Reply): Reply =>
      vary(applySendOptions(head.with({ headers }), asset, options), ...negotiated);
    return (headers || options ? selected.amend(amend) : selected).answer(request, this.#settings.maxRanges);
  }
}

function applySendOptions(
  head: Reply,
  { path }: Asset | Template,
  options: SendFileOptions | undefined,
): Reply {
  if (options === undefined) return head;
  const { status, headers, download } = options;
  const name = download === true ? lastName(path) : download;
  const disposition = name === false ? null : name && attachment(name);
  return head.with({ headers: { 'Content-Disposition': disposition } }).with({ status, headers });
}
