import type { HttpRequest, Reply } from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import type { Entry } from '../disk/root.ts';
import { lastName } from '../lookup/paths.ts';
import type { Asset, Template } from '../lookup/targets.ts';
import type { SendFileOptions } from '../options.ts';
import type { Settings } from '../settings.ts';
import type { TemplateData } from '../templates/engine.ts';
import type { Templates } from '../templates/templates.ts';
import type { Assets } from './assets.ts';
import { attachment } from './disposition.ts';

/** Answers with a file that has been found. Its own fields yield to the hook's, and those to the caller's. */
export class Delivery {
  readonly #assets: Assets;
  readonly #templates: Templates;
  readonly #settings: Settings;

  constructor(assets: Assets, templates: Templates, settings: Settings) {
    this.#assets = assets;
    this.#templates = templates;
    this.#settings = settings;
  }

  file(request: HttpRequest, file: Asset | Template, options?: SendFileOptions): Reply | Promise<Reply> {
    const { maxRanges, onHeaders } = this.#settings;
    if (file.kind === 'template') {
      return this.page(request, file.path, undefined, file.entry).then((page) => apply(page, file, options));
    }
    if (options !== undefined || onHeaders !== undefined) return this.#amended(request, file, options);
    const selected = this.#assets.select(request, file);
    if (selected instanceof Promise) return selected.then((cold) => cold.answer(request, maxRanges));
    return selected.answer(request, maxRanges);
  }

  async page(request: HttpRequest, path: string, data?: TemplateData, entry?: Entry): Promise<Reply> {
    const page = await this.#templates.render(request, path, data, entry);
    const headers = (await this.#settings.onHeaders?.(request, path)) ?? undefined;
    return page.with({ headers });
  }

  clear(): void {
    this.#assets.clear();
    this.#templates.clear();
  }

  async #amended(request: HttpRequest, asset: Asset, options: SendFileOptions | undefined): Promise<Reply> {
    const headers = (await this.#settings.onHeaders?.(request, asset.path)) ?? undefined;
    const selected = await this.#assets.select(request, asset);
    const negotiated = asset.coded.length > 0 ? ['Accept-Encoding'] : [];
    const amend = (head: Reply): Reply => vary(apply(head.with({ headers }), asset, options), ...negotiated);
    return (headers || options ? selected.amend(amend) : selected).answer(request, this.#settings.maxRanges);
  }
}

function apply(head: Reply, { path }: Asset | Template, options: SendFileOptions | undefined): Reply {
  if (options === undefined) return head;
  const { status, headers, download } = options;
  const name = download === true ? lastName(path) : download;
  const disposition = name === false ? null : name && attachment(name);
  return head.with({ headers: { 'Content-Disposition': disposition } }).with({ status, headers });
}
