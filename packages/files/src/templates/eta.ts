import { posix } from 'node:path';
import { isHttpError } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { Eta, type EtaConfig, type TemplateFunction } from 'eta';
import type { TemplateEngine } from '../config/template-engine.ts';

/** Eta's own settings, less those about finding and caching files. */
type EtaOptions = Partial<Omit<EtaConfig, 'views' | 'cache' | 'cacheFilepaths' | 'defaultExtension'>>;

const RULES: Rules<EtaOptions> = {
  autoEscape: is.boolean,
  autoFilter: is.boolean,
  autoTrim: is.either(is.oneOf('nl', 'slurp', false), is.listOf(is.oneOf('nl', 'slurp', false))),
  customTags: is.object,
  debug: is.boolean,
  escapeFunction: is.function,
  filterFunction: is.function,
  functionHeader: is.either(is.string, is.oneOf('')),
  outputFunctionName: is.string,
  parse: is.object,
  plugins: is.listOf(is.object),
  rmWhitespace: is.boolean,
  tags: is.listOf(is.string),
  useWith: is.boolean,
  varName: is.string,
};

interface Compiled {
  readonly path: string;
  /** The paths that it names in `include('…')` and `layout('…')`. */
  readonly partials: readonly string[];
  readonly withAwait: TemplateFunction;
  readonly withoutAwait: () => TemplateFunction;
}

type Load = (path: string) => Promise<Compiled>;

/** What a compiled template passes on to those that it calls. Eta adds the blocks of a layout. */
interface CallOptions {
  readonly filepath: string;
}

const PARTIAL_CALL = /\b(?:include|layout)\s*\(\s*(['"`])([^'"`$\n]+)\1\s*[,)]/g;

/** A name is relative to its caller or, with a leading slash, to the root. It has its caller's extension by default. */
function pathOf(name: string, caller: string): string {
  const path = posix.join(name.startsWith('/') ? '.' : posix.dirname(caller), name);
  const extension = posix.extname(caller);
  return posix.extname(path).toLowerCase() === extension.toLowerCase() ? path : path + extension;
}

/**
 * The [Eta](https://eta.js.org) engine. `<%= %>` escapes, `await` works, and partials and layouts
 * are read without blocking.
 *
 * @example
 * files('site', { templates: { '.eta': eta() } });
 */
export function eta(options: EtaOptions = {}): TemplateEngine {
  checkOptions('eta()', options, RULES);
  // Eta would take an `undefined` for a setting, and so turn escaping off.
  const given = Object.entries<unknown>(options).filter(([, value]) => value !== undefined);
  const compiler = new Eta(Object.fromEntries(given));
  const engine: TemplateEngine<Compiled> = {
    compile(source, path) {
      let plain: TemplateFunction | undefined;
      const compile = (async: boolean) => withPathInErrors(path, () => compiler.compile(source, { async }));
      return {
        path,
        partials: Array.from(source.matchAll(PARTIAL_CALL), ([, , name = '']) => pathOf(name, path)),
        withAwait: compile(true),
        withoutAwait: () => (plain ??= compile(false)),
      };
    },
    render: (template, data, load) => new EtaRenderContext(compiler, load).run(template, data),
  };
  return engine;
}

function withPathInErrors<Value>(path: string, work: () => Value): Value {
  try {
    return work();
  } catch (error) {
    throw prefixWithPath(path, error);
  }
}

function prefixWithPath(path: string, cause: unknown): unknown {
  if (isHttpError(cause) || !(cause instanceof Error)) return cause;
  return new Error(`${path}: ${cause.message}`, { cause });
}

/**
 * Stands in for Eta as the `this` of templates while one page is rendered. Eta would read a partial
 * from disk in the middle of `include()`, so here those that a template names are loaded before it runs.
 */
class EtaRenderContext {
  readonly config: Eta['config'];
  readonly RuntimeErr: Eta['RuntimeErr'];
  readonly #load: Load;
  /** A failure waits until the partial is used, since its name may be in a comment or a dead branch. */
  readonly #loaded = new Map<string, PromiseSettledResult<Compiled>>();

  constructor({ config, RuntimeErr }: Eta, load: Load) {
    this.config = config;
    this.RuntimeErr = RuntimeErr;
    this.#load = load;
  }

  async run(template: Compiled, data: object, call?: CallOptions): Promise<string> {
    await this.#preload(template);
    try {
      // Eta's types leave out that this one gives a promise.
      return await Promise.resolve(this.#call(template.withAwait, template, data, call));
    } catch (error) {
      throw prefixWithPath(template.path, error);
    }
  }

  async renderAsync(name: string, data: object, call: CallOptions): Promise<string> {
    return this.run(await this.#load(pathOf(name, call.filepath)), data, call);
  }

  render(name: string, data: object, call: CallOptions): string {
    const loaded = this.#loaded.get(pathOf(name, call.filepath));
    if (loaded === undefined) {
      throw new Error(`include() takes a literal name. For "${name}", use await includeAsync()`);
    }
    if (loaded.status === 'rejected') throw loaded.reason;
    const template = loaded.value;
    const compiled = template.withoutAwait();
    return withPathInErrors(template.path, () => this.#call(compiled, template, data, call));
  }

  #call(compiled: TemplateFunction, { path }: Compiled, data: object, call: CallOptions | undefined): string {
    return Reflect.apply(compiled, this, [data, { ...call, filepath: path }]);
  }

  async #preload(template: Compiled, seen = new Set<string>()): Promise<void> {
    for (const path of template.partials) {
      if (seen.has(path)) continue;
      seen.add(path);
      const [loaded] = await Promise.allSettled([this.#load(path)]);
      this.#loaded.set(path, loaded);
      if (loaded.status === 'fulfilled') await this.#preload(loaded.value, seen);
    }
  }
}
