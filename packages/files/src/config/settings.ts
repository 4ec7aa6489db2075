import { type Rule, type Rules, checkOptions, is, withDefaults } from '@quayside/http-core/options';
import { isName, toRelativePath } from '../disk/paths.ts';
import type { FilesOptions, SendFileOptions } from './options.ts';

const KiB = 1024;
const MiB = 1024 * KiB;

type Optional = 'fallback' | 'templateData' | 'logger' | `on${string}`;

/** The options with their defaults, and with one spelling where there were several. */
export type FilesSettings = {
  readonly [Name in Exclude<keyof FilesOptions, Optional | 'index'>]-?: Exclude<
    FilesOptions[Name],
    undefined
  >;
} & Pick<FilesOptions, Extract<keyof FilesOptions, Optional>> & { readonly index: readonly string[] };

const DEFAULTS: Omit<FilesSettings, Optional | 'index'> = {
  extensions: [],
  fallbackFor: 'navigation',
  listing: false,
  allowDotfiles: false,
  allowOutsideLinks: false,
  types: {},
  defaultType: 'application/octet-stream',
  charset: 'utf-8',
  cacheControl: 'no-cache',
  download: false,
  etag: 'metadata',
  lastModified: true,
  precompressed: true,
  maxRanges: 64,
  templates: {},
  maxCacheSize: 64 * MiB,
  maxCachedFileSize: 4 * MiB,
  revalidateInterval: 750,
  sendfile: true,
  chunkSize: 128 * KiB,
  readTimeout: 20_000,
  swapTimeout: 500,
  errorDetail: 'none',
};

function text(expected: string, accepts: (value: string) => boolean): Rule {
  return is.rule(expected, (value) => typeof value === 'string' && accepts(value));
}

function tableOf(key: Rule, item: Rule): Rule {
  return is.rule(
    `an object that maps ${key.expected} to ${item.expected}`,
    (table) =>
      is.object.accepts(table) &&
      !(Symbol.iterator in Object(table)) &&
      Object.entries(Object(table)).every(([name, value]) => key.accepts(name) && item.accepts(value)),
  );
}

const off = is.oneOf(false);
const name = text('a file name with no folder', isName);
const extension = text('an extension', (value) => /^(?:\.?[\w+-]+)(?:\.[\w+-]+)*$/.test(value));
const glob = text('a glob', (value) => value !== '');
const fieldValue = text('a field value', (value) => /^[\x20-\x7e]+$/.test(value));
const mediaType = text('a media type', (value) => /^[\w.+-]+\/[\w.+-]+(?: *;[\x20-\x7e]+)?$/.test(value));
const charset = text('the name of a charset', (value) => /^[\w.-]+$/.test(value));

const RULES: Rules<FilesOptions> = {
  index: is.either(name, is.listOf(name), off),
  extensions: is.listOf(extension),
  fallback: text('the path of a file within the root', (value) => Boolean(toRelativePath(value))),
  fallbackFor: is.oneOf('navigation', 'all'),
  listing: is.boolean,
  allowDotfiles: is.boolean,
  allowOutsideLinks: is.boolean,
  types: tableOf(extension, mediaType),
  defaultType: mediaType,
  charset: is.either(charset, off),
  cacheControl: is.either(fieldValue, tableOf(glob, fieldValue), off),
  download: is.either(is.boolean, is.listOf(glob)),
  etag: is.oneOf('metadata', 'content', false),
  lastModified: is.boolean,
  precompressed: is.boolean,
  maxRanges: is.integer(0),
  templates: tableOf(extension, is.having('an engine with compile and render methods', 'compile', 'render')),
  templateData: is.either(is.object, is.function),
  maxCacheSize: is.limit,
  maxCachedFileSize: is.integer(0, 1024 * MiB),
  revalidateInterval: is.limit,
  sendfile: is.boolean,
  chunkSize: is.integer(1, 64 * MiB),
  readTimeout: is.duration,
  swapTimeout: is.integer(0, 60_000),
  onLookup: is.function,
  onHeaders: is.function,
  onListing: is.function,
  onNotFound: is.function,
  onError: is.function,
  errorDetail: is.oneOf('none', 'message', 'stack'),
  logger: is.logger,
};

export const SEND_RULES: Rules<SendFileOptions> = {
  download: is.either(is.boolean, is.string),
  status: is.integer(200, 599),
  headers: is.either(is.object, is.rule('a list of fields', Array.isArray)),
};

const dotted = (value: string): string => (value.startsWith('.') ? value : `.${value}`);

function byExtension<Value>(table: Readonly<Record<string, Value>>): Record<string, Value> {
  return Object.fromEntries(Object.entries(table).map(([key, value]) => [dotted(key).toLowerCase(), value]));
}

export function resolveSettings(options: FilesOptions): FilesSettings {
  checkOptions('files()', options, RULES);
  const given = withDefaults(DEFAULTS, options);
  const templates = byExtension(given.templates);
  const { index = ['.html', ...Object.keys(templates)].map((each) => `index${each}`), fallback } = options;
  return {
    ...options,
    ...given,
    index: index === false ? [] : [index].flat(),
    extensions: given.extensions.map(dotted),
    fallback: fallback && toRelativePath(fallback),
    types: byExtension(given.types),
    templates,
  };
}
