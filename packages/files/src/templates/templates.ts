import { type HttpRequest, type Reply, isHttpError, reply } from '@quayside/http-core';
import { decodeText } from '@quayside/http-core/codings';
import { PerVersion } from '../cache/per-version.ts';
import { Recent } from '../cache/recent.ts';
import { OpenFile } from '../disk/open-file.ts';
import type { Entry, Root } from '../disk/root.ts';
import { FileError } from '../errors.ts';
import { toRelativePath } from '../lookup/paths.ts';
import type { Visibility } from '../lookup/visibility.ts';
import { contentType } from '../send/media-types.ts';
import type { Settings } from '../settings.ts';
import type { TemplateData, TemplateEngine } from './engine.ts';

const MAX_RECENT = 10_000;

function notFound(path: string, why: string): FileError {
  return new FileError('TEMPLATE_NOT_FOUND', { cause: new Error(`${path} ${why}`) });
}

function decodeSource(bytes: Uint8Array, path: string): string {
  try {
    return decodeText(bytes, null);
  } catch {
    throw new Error(`${path} is not UTF-8, nor UTF-16 with a byte-order mark. Save it as UTF-8`);
  }
}

/** Renders the templates under the root, hidden ones too: whoever calls has decided what may be seen. */
export class Templates {
  readonly #visibility: Visibility;
  readonly #settings: Settings;
  readonly #entries: Recent<Entry>;
  readonly #compiled = new PerVersion<unknown>();

  constructor(root: Root, visibility: Visibility, settings: Settings) {
    this.#visibility = visibility;
    this.#settings = settings;
    this.#entries = new Recent((path) => root.find(path), settings.revalidateInterval, MAX_RECENT);
  }

  /** `entry` is where the template is, if the caller has looked already. */
  async render(request: HttpRequest, path: string, data?: TemplateData, entry?: Entry): Promise<Reply> {
    const extension = this.#visibility.templateExtension(path) ?? '';
    const engine = this.#settings.templates[extension];
    if (engine === undefined) throw notFound(path, 'has no extension that is in the option "templates"');

    const { templateData } = this.#settings;
    const shared = typeof templateData === 'function' ? await templateData(request, path) : templateData;
    const page = await this.#run(engine, path, { ...shared, ...data, request }, entry);
    // feed.xml.eta is XML. The page is sent as UTF-8, whatever the files beside it are in.
    const settings = { ...this.#settings, charset: 'utf-8' };
    const type = contentType(path.slice(0, -extension.length), settings, 'text/html');
    const headers = {
      'Content-Type': type,
      'Cache-Control': 'no-cache',
      'X-Content-Type-Options': 'nosniff',
    };
    return reply(page, { headers });
  }

  clear(): void {
    this.#entries.clear();
    this.#compiled.clear();
  }

  async #run(engine: TemplateEngine, path: string, data: TemplateData, entry?: Entry): Promise<string> {
    const load = (other: string): Promise<unknown> => this.#load(engine, other);
    try {
      const template = await (entry === undefined ? load(path) : this.#compile(engine, entry));
      const page: unknown = await engine.render(template, data, load);
      if (typeof page === 'string') return page;
      throw new TypeError(`The engine gave ${typeof page} for ${path}, not a string`);
    } catch (cause) {
      throw isHttpError(cause) ? cause : new FileError('TEMPLATE_FAILED', { cause });
    }
  }

  async #load(engine: TemplateEngine, given: string): Promise<unknown> {
    const path = toRelativePath(given);
    if (path === undefined) throw notFound(given, 'is not within the root');
    if (this.#settings.templates[this.#visibility.templateExtension(path) ?? ''] !== engine) {
      throw notFound(path, 'is not a template of this engine');
    }
    const entry = await this.#entries.get(path);
    if (entry?.kind !== 'file') throw notFound(path, 'does not exist');
    return this.#compile(engine, entry);
  }

  #compile(engine: TemplateEngine, entry: Entry): Promise<unknown> {
    return this.#compiled.get(entry.path, entry.version, async () => {
      const bytes = await OpenFile.using(entry, this.#settings, (file) => file.readAll());
      return engine.compile(decodeSource(bytes, entry.path), entry.path);
    });
  }
}
