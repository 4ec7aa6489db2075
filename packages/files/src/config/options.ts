import type { Answer, FieldsInit, HttpRequest, Logger } from '@quayside/http-core';
import type { ErrorDetail } from '../errors.ts';
import type { ListingEntry } from './listing-entry.ts';
import type { TemplateData, TemplateEngine } from './template-engine.ts';

type Awaitable<Value> = Value | Promise<Value>;

/** Every `path` here is relative to the root and decoded, such as `docs/read me.txt`. */
export interface FilesOptions {
  /** The files that stand for a folder, in order. Default: `index.html`, then `index` with each template extension. */
  readonly index?: readonly string[] | string | false | undefined;
  /** Extensions to try, in order, for a name that is not there: `['.html']` gives `/about` from `about.html`. */
  readonly extensions?: readonly string[] | undefined;
  /** The file to send for a miss, such as the page of a single-page app. */
  readonly fallback?: string | undefined;
  /** Which misses get `fallback`: requests for a page (the default), or all. */
  readonly fallbackFor?: 'navigation' | 'all' | undefined;
  /** Lists a folder that has no index file. */
  readonly listing?: boolean | undefined;
  /** Serves names that begin with a dot. `.well-known` is served either way. */
  readonly allowDotfiles?: boolean | undefined;
  /** Follows symbolic links that lead out of the root. */
  readonly allowOutsideLinks?: boolean | undefined;

  /** Media types by extension or whole name, which outrank the built-in ones: `{ '.ts': 'text/plain' }`. */
  readonly types?: Readonly<Record<string, string>> | undefined;
  /** The type of a file whose extension is unknown. Default: `application/octet-stream`. */
  readonly defaultType?: string | undefined;
  /** The charset of text types that name none. Default: `utf-8`. */
  readonly charset?: string | false | undefined;
  /** One value, or values by glob, of which the first that matches counts. Default: `no-cache`. */
  readonly cacheControl?: string | Readonly<Record<string, string>> | false | undefined;
  /** Sends all files, or those that match one of these globs, as attachments. */
  readonly download?: boolean | readonly string[] | undefined;
  /** What an ETag is made from. `content` gives equal tags on different machines. Default: `metadata`. */
  readonly etag?: 'metadata' | 'content' | false | undefined;
  /** Sends Last-Modified. Default: `true`. */
  readonly lastModified?: boolean | undefined;
  /** Sends a `.br` or `.gz` sibling to a client that accepts it. Default: `true`. */
  readonly precompressed?: boolean | undefined;
  /** A request for more ranges gets the whole file, and 0 turns ranges off. Default: 64. */
  readonly maxRanges?: number | undefined;

  /** Engines by extension: `{ '.eta': eta() }`. Such files are rendered, and their source is never sent. */
  readonly templates?: Readonly<Record<string, TemplateEngine>> | undefined;
  /** Values and functions for every template. */
  readonly templateData?:
    | TemplateData
    | ((request: HttpRequest, path: string) => Awaitable<TemplateData>)
    | undefined;

  /** The most bytes of files to hold in memory. Default: 64 MiB. */
  readonly maxCacheSize?: number | undefined;
  /** A larger file is streamed from disk. Default: 4 MiB. */
  readonly maxCachedFileSize?: number | undefined;
  /** The longest that a change on disk can go unseen, in ms; 0 looks at every request. Default: 750. */
  readonly revalidateInterval?: number | undefined;
  /** Whether a host that has `sendfile` may use it. Turn it off for a disk that can stall. The default is `true`. */
  readonly sendfile?: boolean | undefined;
  /** The bytes of each read of a file that is streamed. Default: 128 KiB. */
  readonly chunkSize?: number | undefined;
  /** The longest wait for one answer from the disk, in ms. Default: 20 s. */
  readonly readTimeout?: number | undefined;
  /** The longest wait for a deployment to put back a folder or a file that it is swapping, in ms. Default: 500. */
  readonly swapTimeout?: number | undefined;

  /** Runs before the disk is asked. A reply is sent as it is, and a string is looked up in place of `path`. */
  readonly onLookup?: ((request: HttpRequest, path: string) => Awaitable<Answer | string | void>) | undefined;
  /** Gives fields for a file or a rendered page. Each replaces the one of that name, and `null` removes it. */
  readonly onHeaders?: ((request: HttpRequest, path: string) => Awaitable<FieldsInit | void>) | undefined;
  /** Gives a page in place of the built-in listing. */
  readonly onListing?:
    | ((request: HttpRequest, path: string, entries: readonly ListingEntry[]) => Awaitable<Answer | void>)
    | undefined;
  /** Answers a miss, which otherwise passes on to the next route. */
  readonly onNotFound?: ((request: HttpRequest, path: string) => Awaitable<Answer | void>) | undefined;
  /** Answers an error, which otherwise goes to the host. */
  readonly onError?:
    | ((error: unknown, request: HttpRequest, path: string) => Awaitable<Answer | void>)
    | undefined;
  /** How much of an error's cause a client is told. Default: `none`, which shows no path and no stack. */
  readonly errorDetail?: ErrorDetail | undefined;
  /** Takes failures in place of the host's logger, and misses and refusals at the debug level. */
  readonly logger?: Logger | undefined;
}

export interface SendFileOptions {
  /** Sends the file as an attachment, under its own name or this one. */
  readonly download?: boolean | string | undefined;
  /** With any status but 200, ranges and preconditions do not apply. */
  readonly status?: number | undefined;
  /** Each field replaces the one of that name, and `null` removes it. */
  readonly headers?: FieldsInit | undefined;
}
