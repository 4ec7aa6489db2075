import { type HttpRequest, type Reply, type ReplyInit, allowOnly } from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import { TtlCache } from './cache/ttl-cache.ts';
import { retryIfChanged } from './disk/retry.ts';
import { DocumentRoot } from './disk/document-root.ts';
import { FileErrorReporter } from './error-reporter.ts';
import { runHookOnce, hookReply } from './hooks.ts';
import { FolderLister } from './listing/folder-lister.ts';
import { addSlash, isNavigation, lacksSlash } from './lookup/navigation.ts';
import { decodePath, toRelativePath } from './disk/paths.ts';
import { type Folder, type FileTarget, findTarget } from './lookup/targets.ts';
import { Visibility } from './lookup/visibility.ts';
import type { SendFileOptions } from './config/options.ts';
import { AssetLoader } from './send/asset-loader.ts';
import { FileSender } from './send/file-sender.ts';
import type { FilesSettings } from './config/settings.ts';
import type { TemplateData } from './config/template-engine.ts';
import { TemplateRenderer } from './templates/template-renderer.ts';

type MaybeReply = Reply | undefined | Promise<Reply | undefined>;

const MAX_CACHED = 10_000;

const isGetOrHead = ({ method }: HttpRequest): boolean => method === 'GET' || method === 'HEAD';

/**
 * Answers requests for one root: it decodes the path, looks up its target, picks a representation and
 * replies. No step makes a promise unless it has to wait, so a cached file is answered synchronously.
 */
export class FileServer {
  readonly #settings: FilesSettings;
  readonly #targets: TtlCache<FileTarget>;
  readonly #sender: FileSender;
  readonly #lister: FolderLister;
  readonly #errors: FileErrorReporter;
  readonly #inNotFound = new WeakSet<object>();

  constructor(folder: string | URL, settings: FilesSettings) {
    const root = new DocumentRoot(folder, settings);
    const visibility = new Visibility(settings);
    const find = (path: string) => findTarget(root, visibility, settings, path);
    this.#settings = settings;
    this.#targets = new TtlCache(find, settings.revalidateInterval, MAX_CACHED);
    this.#errors = new FileErrorReporter(settings);
    const assets = new AssetLoader(settings, (...failure) => this.#errors.reportBodyError(...failure));
    this.#sender = new FileSender(assets, new TemplateRenderer(root, visibility, settings), settings);
    this.#lister = new FolderLister(root, visibility, settings);
  }

  handle(request: HttpRequest): MaybeReply {
    if (!request.path.startsWith('/')) return undefined;
    let path: string | undefined;
    try {
      path = decodePath(request.path);
      const answer =
        path === undefined ? this.#miss(request, request.path.slice(1)) : this.#serve(request, path);
      if (!(answer instanceof Promise)) return answer;
      return answer.catch((error) => this.#errors.answer(error, request, path ?? request.path.slice(1)));
    } catch (error) {
      return this.#errors.answer(error, request, path ?? request.path.slice(1));
    }
  }

  async send(request: HttpRequest, given: string, options: SendFileOptions): Promise<Reply | undefined> {
    const path = toRelativePath(given);
    try {
      // The caller may have only just written the file.
      const attempt = async (): Promise<Reply | undefined> =>
        path === undefined
          ? undefined
          : this.#sendTarget(request, await this.#targets.refresh(path), options);
      const sent = await retryIfChanged(attempt(), attempt, this.#settings);
      return sent ?? (await this.#notFound(request, given));
    } catch (error) {
      return this.#errors.answer(error, request, path ?? given);
    }
  }

  render(request: HttpRequest, path: string, data?: TemplateData, init: ReplyInit = {}): Promise<Reply> {
    const attempt = (): Promise<Reply> => this.#sender.page(request, path, data);
    return retryIfChanged(attempt(), attempt, this.#settings).then(
      (page) => page.with(init),
      (error) => this.#errors.answer(error, request, path),
    );
  }

  purge(): void {
    for (const cache of [this.#targets, this.#sender, this.#lister]) cache.clear();
  }

  #serve(request: HttpRequest, path: string): MaybeReply {
    return this.#settings.onLookup === undefined
      ? this.#lookUp(request, path)
      : this.#runLookupHook(request, path);
  }

  async #runLookupHook(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const result = await this.#settings.onLookup?.(request, path);
    if (typeof result !== 'string') return (await hookReply(result, request)) ?? this.#lookUp(request, path);
    const other = toRelativePath(result);
    return other === undefined ? this.#miss(request, result) : this.#lookUp(request, other);
  }

  #lookUp(request: HttpRequest, path: string): MaybeReply {
    return this.#withTarget(path, (target) => this.#answer(request, path, target));
  }

  #withTarget(path: string, answer: (target: FileTarget | undefined) => MaybeReply): MaybeReply {
    const target = this.#targets.get(path);
    const result = target instanceof Promise ? target.then(answer) : answer(target);
    if (!(result instanceof Promise)) return result;
    return retryIfChanged(result, () => this.#targets.refresh(path).then(answer), this.#settings);
  }

  #sendTarget(request: HttpRequest, target: FileTarget | undefined, options?: SendFileOptions): MaybeReply {
    const file = target?.kind === 'folder' ? target.index : target;
    return file && this.#sender.file(request, file, options);
  }

  #answer(request: HttpRequest, path: string, target: FileTarget | undefined): MaybeReply {
    if (target === undefined) return this.#miss(request, path);
    if (target.kind === 'folder') return this.#folder(request, path, target);
    return isGetOrHead(request) ? this.#sender.file(request, target) : allowOnly(request.method, ['GET']);
  }

  #folder(request: HttpRequest, path: string, folder: Folder): MaybeReply {
    const { listing, fallback } = this.#settings;
    const hasPage = folder.index !== undefined || listing;
    if (!isGetOrHead(request))
      return hasPage ? allowOnly(request.method, ['GET']) : this.#miss(request, path);
    // A page of a single-page app keeps its URL, even where a folder of assets has the same name.
    if (lacksSlash(request) && (hasPage || fallback === undefined)) return addSlash(request);
    if (folder.index !== undefined) return this.#sender.file(request, folder.index);
    if (!listing) return this.#miss(request, path);
    return this.#lister.answer(request, folder.path).then((page) => page ?? this.#miss(request, path));
  }

  async #miss(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { fallback, fallbackFor } = this.#settings;
    if (fallback !== undefined && isGetOrHead(request) && (fallbackFor === 'all' || isNavigation(request))) {
      const page = await this.#withTarget(fallback, (target) => this.#sendTarget(request, target));
      if (page !== undefined) return fallbackFor === 'all' ? page : vary(page, 'Accept');
      (this.#settings.logger ?? request.logger).warn({ path: fallback }, 'The fallback file is missing');
    }
    return this.#notFound(request, path);
  }

  async #notFound(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { logger, onNotFound } = this.#settings;
    logger?.debug({ path }, 'No such file');
    return onNotFound && runHookOnce(this.#inNotFound, request, () => onNotFound(request, path));
  }
}
