import type { Reply } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { misuse } from '../codes.ts';
import type { Result } from '../result.ts';
import { Schema, isStandardSchema } from '../schema/schema.ts';
import type { Call, Overlay } from './context.ts';

export type MaybeSchema = StandardSchemaV1 | undefined;
export type StreamMode = 'chunks' | 'values' | undefined;

/** What a method or an action takes and gives. */
export interface OperationOptions<
  Params extends MaybeSchema = MaybeSchema,
  Query extends MaybeSchema = MaybeSchema,
  Body extends MaybeSchema = MaybeSchema,
  Returns extends MaybeSchema = MaybeSchema,
  Stream extends StreamMode = StreamMode,
> {
  readonly params?: Params;
  readonly query?: Query;
  /** With `stream: 'values'`, the schema of each value. */
  readonly body?: Body;
  /** For an async iterable, the schema of each value. What the schema gives back is what is sent. */
  readonly returns?: Returns;
  /** The status of success. The default is 200, or 204 when the handler returns nothing. */
  readonly status?: number | undefined;
  /** Makes `body` an async iterable of bytes or of values, in place of one value read whole. */
  readonly stream?: Stream;
  /** The media types to take, in place of every format. */
  readonly consumes?: readonly string[] | undefined;
  /** The media types to offer, in order of preference, in place of every format. */
  readonly produces?: readonly string[] | undefined;
  /** The most bytes of a body that is read whole, or of one streamed value. */
  readonly maxBodySize?: number | undefined;
  /** Replaces the tree's `idleTimeout`. */
  readonly idleTimeout?: number | undefined;
  readonly summary?: string | undefined;
  readonly description?: string | undefined;
  readonly operationId?: string | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly deprecated?: boolean | undefined;
  /** For the document: what each error status of the handler's own means. */
  readonly errors?: Readonly<Record<number, string>> | undefined;
}

type Output<Given> = Given extends StandardSchemaV1 ? StandardSchemaV1.InferOutput<Given> : unknown;

type BodyOf<Body, Stream> = Stream extends 'chunks'
  ? AsyncIterable<Uint8Array>
  : Stream extends 'values'
    ? AsyncIterable<Output<Body>>
    : Output<Body>;

type Sent<Value> = Value | AsyncIterable<Value> | Result<Value | AsyncIterable<Value>> | Reply | Response;

type Answered<Value> = Sent<Value> | PromiseLike<Sent<Value>>;

// With the whole function inside the condition, a literal such as `{ state: 'paid' }` is not widened.
type HandlerOf<Given, Returns> = [Returns] extends [StandardSchemaV1]
  ? (call: Given) => Answered<StandardSchemaV1.InferInput<Returns>>
  : (call: Given) => unknown;

/** Declares a handler, with or without options. `Lead` is the arguments that come before them. */
export interface Declare<Item, Items, Params, Self, Lead extends readonly unknown[] = []> {
  (...args: [...Lead, handler: (call: Call<Item, Items, Params>) => unknown]): Self;
  <
    Path extends MaybeSchema = undefined,
    Query extends MaybeSchema = undefined,
    Body extends MaybeSchema = undefined,
    Returns extends MaybeSchema = undefined,
    Stream extends StreamMode = undefined,
  >(
    ...args: [
      ...Lead,
      options: OperationOptions<Path, Query, Body, Returns, Stream>,
      handler: HandlerOf<
        Call<
          Item,
          Items,
          Path extends undefined ? Params : Overlay<Params, Output<Path>>,
          Output<Query>,
          BodyOf<Body, Stream>
        >,
        Returns
      >,
    ]
  ): Self;
}

/** A declared handler, with its options checked and its schemas ready. */
export interface Operation {
  readonly options: OperationOptions;
  readonly handler: (call: Call) => unknown;
  readonly params: Schema | undefined;
  readonly query: Schema | undefined;
  readonly body: Schema | undefined;
  readonly returns: Schema | undefined;
  readonly stream: StreamMode;
  readonly status: number | undefined;
  readonly consumes: readonly string[] | undefined;
  readonly produces: readonly string[] | undefined;
  readonly maxBodySize: number | undefined;
}

const schema = is.rule('a Standard Schema', isStandardSchema);

export const mediaType = is.rule(
  'a media type with no parameters, such as "text/csv"',
  (value) => typeof value === 'string' && /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+$/.test(value),
);

export const mediaTypes = is.rule(
  'a list of one or more media types with no parameters, such as ["text/csv"]',
  (value) => Array.isArray(value) && value.length > 0 && value.every(mediaType.accepts),
);

export const idleTimeout = is.either(is.duration, is.oneOf(Infinity));

const RULES: Rules<OperationOptions> = {
  params: schema,
  query: schema,
  body: schema,
  returns: schema,
  status: is.integer(200, 299),
  stream: is.oneOf('chunks', 'values'),
  consumes: mediaTypes,
  produces: mediaTypes,
  maxBodySize: is.limit,
  idleTimeout,
  summary: is.string,
  description: is.string,
  operationId: is.string,
  tags: is.listOf(is.string),
  deprecated: is.boolean,
  errors: is.rule(
    'an object from error statuses to descriptions',
    (value) =>
      is.object.accepts(value) &&
      Object.entries(value as object).every(
        ([key, text]) => /^[45]\d\d$/.test(key) && is.string.accepts(text),
      ),
  ),
};

/** `args` is what the user passed: a handler, or options and a handler. */
export function createOperation(owner: string, args: readonly unknown[]): Operation {
  const options = (args.length > 1 ? args[0] : {}) as OperationOptions;
  const handler = args.at(-1);
  if (typeof handler !== 'function' || args.length > 2) {
    throw misuse('INVALID_DECLARATION', `${owner} takes a handler, or options and then a handler`);
  }
  checkOptions(owner, options, RULES);
  if (options.stream === 'chunks' && options.body !== undefined) {
    throw misuse('INVALID_DECLARATION', `${owner}: chunks have no schema. For one, use stream: 'values'`);
  }
  return {
    options,
    handler: handler as Operation['handler'],
    params: options.params && new Schema(options.params),
    query: options.query && new Schema(options.query),
    body: options.body && new Schema(options.body),
    returns: options.returns && new Schema(options.returns),
    stream: options.stream,
    status: options.status,
    consumes: options.consumes?.map((type) => type.toLowerCase()),
    produces: options.produces?.map((type) => type.toLowerCase()),
    maxBodySize: options.maxBodySize,
  };
}
