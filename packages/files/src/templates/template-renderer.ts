import { type HttpRequest, type Reply, isHttpError, reply } from '@quayside/http-core';
import { decodeText } from '@quayside/http-core/codings';
import { AsyncContext } from '@quayside/http-core/host';
import { VersionedCache } from '../cache/versioned-cache.ts';
import type { DiskEntry } from '../disk/entry.ts';
import { OpenFile } from '../disk/open-file.ts';
import type { DocumentRoot } from '../disk/document-root.ts';
import { FileError, fileReplaced, isFileChanged } from '../errors.ts';
import { toRelativePath } from '../disk/paths.ts';
import type { Visibility } from '../lookup/visibility.ts';
import { contentType } from '../lookup/media-types.ts';
import type { FilesSettings } from '../config/settings.ts';
import type { TemplateData, TemplateEngine } from '../config/template-engine.ts';
import { TemplateFinder } from './template-finder.ts';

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
export class TemplateRenderer {
  readonly #visibility: Visibility;
  readonly #settings: FilesSettings;
  readonly #finder: TemplateFinder;
  /** A compiled template serves every request, so it is compiled in the async context of set-up. */
  readonly #setUpContext = new AsyncContext();
  readonly #compiled = new VersionedCache<unknown>();

  constructor(root: DocumentRoot, visibility: Visibility, settings: FilesSettings) {
    this.#visibility = visibility;
    this.#settings = settings;
    this.#finder = new TemplateFinder(root, settings.revalidateInterval);
  }

  /** `entry` is where the template is, if the caller has looked already. */
  async render(request: HttpRequest, path: string, data?: TemplateData, entry?: DiskEntry): Promise<Reply> {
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
    this.#finder.clear();
    this.#compiled.clear();
  }

  async #run(engine: TemplateEngine, path: string, data: TemplateData, entry?: DiskEntry): Promise<string> {
    try {
      const source = entry ?? (await this.#find(engine, path));
      const load = async (other: string) => this.#compile(engine, await this.#find(engine, other, source));
      const template = await this.#compile(engine, source);
      const page: unknown = await engine.render(template, data, load);
      if (typeof page === 'string') return page;
      throw new TypeError(`The engine gave ${typeof page} for ${path}, not a string`);
    } catch (cause) {
      // The caller tries again, and must not be given the same entries.
      if (isFileChanged(cause)) this.#finder.clear();
      throw isHttpError(cause) ? cause : new FileError('TEMPLATE_FAILED', { cause });
    }
  }

  async #find(engine: TemplateEngine, given: string, page?: DiskEntry): Promise<DiskEntry> {
    const path = toRelativePath(given);
    if (path === undefined) throw notFound(given, 'is not within the root');
    if (this.#settings.templates[this.#visibility.templateExtension(path) ?? ''] !== engine) {
      throw notFound(path, 'is not a template of this engine');
    }
    const entry = await (page === undefined ? this.#finder.page(path) : this.#finder.partial(page, path));
    if (entry?.kind !== 'file') throw notFound(path, 'does not exist');
    return entry;
  }

  #compile(engine: TemplateEngine, entry: DiskEntry): Promise<unknown> {
    return this.#compiled.get(entry.path, entry.version, async () => {
      const bytes = await OpenFile.using(entry, this.#settings, async (file) => {
        // A file that has taken its place may belong to another release than the rest of the page.
        if (file.metadata.inode !== entry.inode) throw fileReplaced(entry.path, 'has been replaced');
        return file.readAll();
      });
      return this.#setUpContext.run(() => engine.compile(decodeSource(bytes, entry.path), entry.path));
    });
  }
}
