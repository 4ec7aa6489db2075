import { type HttpRequest, type Reply, type ReplyInit, allowOnly } from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import { Recent } from './cache/recent.ts';
import { Root } from './disk/root.ts';
import { FileError } from './errors.ts';
import { Failures } from './failures.ts';
import { hookOnce, hookReply } from './hooks.ts';
import { Listings } from './listing/listings.ts';
import { addSlash, isNavigation, lacksSlash } from './lookup/navigation.ts';
import { decodePath, toRelativePath } from './lookup/paths.ts';
import { type Folder, type Target, Targets } from './lookup/targets.ts';
import { Visibility } from './lookup/visibility.ts';
import type { SendFileOptions } from './options.ts';
import { Assets } from './send/assets.ts';
import { Delivery } from './send/delivery.ts';
import type { Settings } from './settings.ts';
import type { TemplateData } from './templates/engine.ts';
import { Templates } from './templates/templates.ts';

type Settled = Reply | undefined | Promise<Reply | undefined>;

const MAX_RECENT = 10_000;

const reads = ({ method }: HttpRequest): boolean => method === 'GET' || method === 'HEAD';

/**
 * The way of a request through one root: path, target, representation, reply. No step makes a promise
 * unless it has to wait, so a hot file is answered within the call.
 */
export class Site {
  readonly #settings: Settings;
  readonly #targets: Recent<Target>;
  readonly #delivery: Delivery;
  readonly #listings: Listings;
  readonly #failures: Failures;
  readonly #inNotFound = new WeakSet<object>();

  constructor(folder: string | URL, settings: Settings) {
    const root = new Root(folder, settings);
    const visibility = new Visibility(settings);
    const targets = new Targets(root, visibility, settings);
    this.#settings = settings;
    this.#targets = new Recent((path) => targets.resolve(path), settings.revalidateInterval, MAX_RECENT);
    this.#failures = new Failures(settings);
    const assets = new Assets(settings, (...failure) => this.#failures.broke(...failure));
    this.#delivery = new Delivery(assets, new Templates(root, visibility, settings), settings);
    this.#listings = new Listings(root, visibility, settings);
  }

  handle(request: HttpRequest): Settled {
    if (!request.path.startsWith('/')) return undefined;
    let path: string | undefined;
    try {
      path = decodePath(request.path);
      const answer =
        path === undefined ? this.#miss(request, request.path.slice(1)) : this.#serve(request, path);
      if (!(answer instanceof Promise)) return answer;
      return answer.catch((error) => this.#failures.answer(error, request, path ?? request.path.slice(1)));
    } catch (error) {
      return this.#failures.answer(error, request, path ?? request.path.slice(1));
    }
  }

  async send(request: HttpRequest, given: string, options: SendFileOptions): Promise<Reply | undefined> {
    const path = toRelativePath(given);
    try {
      // The caller may have only just written the file.
      const target = path === undefined ? undefined : await this.#targets.renew(path);
      return (await this.#deliver(request, target, options)) ?? (await this.#notFound(request, given));
    } catch (error) {
      return this.#failures.answer(error, request, path ?? given);
    }
  }

  render(request: HttpRequest, path: string, data?: TemplateData, init: ReplyInit = {}): Promise<Reply> {
    return this.#delivery.page(request, path, data).then(
      (page) => page.with(init),
      (error) => this.#failures.answer(error, request, path),
    );
  }

  purge(): void {
    for (const cache of [this.#targets, this.#delivery, this.#listings]) cache.clear();
  }

  #serve(request: HttpRequest, path: string): Settled {
    return this.#settings.onLookup === undefined ? this.#look(request, path) : this.#ask(request, path);
  }

  async #ask(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const verdict = await this.#settings.onLookup?.(request, path);
    if (typeof verdict !== 'string') return (await hookReply(verdict, request)) ?? this.#look(request, path);
    const other = toRelativePath(verdict);
    return other === undefined ? this.#miss(request, verdict) : this.#look(request, other);
  }

  #look(request: HttpRequest, path: string): Settled {
    return this.#withTarget(path, (target) => this.#answer(request, path, target));
  }

  #withTarget(path: string, answer: (target: Target | undefined) => Settled): Settled {
    const target = this.#targets.get(path);
    const result = target instanceof Promise ? target.then(answer) : answer(target);
    if (!(result instanceof Promise)) return result;
    return result.catch((error) => {
      if (!(error instanceof FileError && error.code === 'FILE_CHANGED')) throw error;
      // What was known of the path is out of date, and nothing has been sent yet.
      return this.#targets.renew(path).then(answer);
    });
  }

  #deliver(request: HttpRequest, target: Target | undefined, options?: SendFileOptions): Settled {
    const file = target?.kind === 'folder' ? target.index : target;
    return file && this.#delivery.file(request, file, options);
  }

  #answer(request: HttpRequest, path: string, target: Target | undefined): Settled {
    if (target === undefined) return this.#miss(request, path);
    if (target.kind === 'folder') return this.#folder(request, path, target);
    return reads(request) ? this.#delivery.file(request, target) : allowOnly(request.method, ['GET']);
  }

  #folder(request: HttpRequest, path: string, folder: Folder): Settled {
    const { listing, fallback } = this.#settings;
    const shows = folder.index !== undefined || listing;
    if (!reads(request)) return shows ? allowOnly(request.method, ['GET']) : this.#miss(request, path);
    // A page of a single-page app keeps its URL, even where a folder of assets has the same name.
    if (lacksSlash(request) && (shows || fallback === undefined)) return addSlash(request);
    if (folder.index !== undefined) return this.#delivery.file(request, folder.index);
    if (!listing) return this.#miss(request, path);
    return this.#listings.answer(request, folder.path).then((page) => page ?? this.#miss(request, path));
  }

  async #miss(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { fallback, fallbackFor } = this.#settings;
    if (fallback !== undefined && reads(request) && (fallbackFor === 'all' || isNavigation(request))) {
      const page = await this.#withTarget(fallback, (target) => this.#deliver(request, target));
      if (page !== undefined) return fallbackFor === 'all' ? page : vary(page, 'Accept');
      (this.#settings.logger ?? request.logger).warn({ path: fallback }, 'The fallback file is missing');
    }
    return this.#notFound(request, path);
  }

  async #notFound(request: HttpRequest, path: string): Promise<Reply | undefined> {
    const { logger, onNotFound } = this.#settings;
    logger?.debug({ path }, 'No such file');
    return onNotFound && hookOnce(this.#inNotFound, request, () => onNotFound(request, path));
  }
}
