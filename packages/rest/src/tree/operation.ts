import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import { misuse } from '../codes.ts';
import { Schema, isStandardSchema } from '../schema/schema.ts';
import type { Call } from './context.ts';

export type MaybeSchema = StandardSchemaV1 | undefined;
export type MediaTypes = readonly string[] | undefined;
export type StreamMode = 'chunks' | 'values' | undefined;

/** What a method or an action takes and gives. */
export interface OperationOptions<
  Params extends MaybeSchema = MaybeSchema,
  Query extends MaybeSchema = MaybeSchema,
  Body extends MaybeSchema = MaybeSchema,
  Returns extends MaybeSchema = MaybeSchema,
  Stream extends StreamMode = StreamMode,
  Produces extends MediaTypes = MediaTypes,
  Errors extends AnyError = string,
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
  readonly produces?: Produces | undefined;
  /** The most bytes of a body that is read whole, or of one streamed value. */
  readonly maxBodySize?: number | undefined;
  /** Replaces the tree's `idleTimeout`. */
  readonly idleTimeout?: number | undefined;
  readonly summary?: string | undefined;
  readonly description?: string | undefined;
  readonly operationId?: string | undefined;
  readonly tags?: readonly string[] | undefined;
  readonly deprecated?: boolean | undefined;
  /** For the document: what each error status of the handler's own means, and the schema of its body. */
  readonly errors?: Readonly<Record<number, Errors>> | undefined;
  /**
   * For the document: the credentials to send, as scopes by the name of a scheme. Any one entry will do, and `[]`
   * says that none is needed. It checks nothing: that is for a guard.
   *
   * @example
   * security: [{ oauth: ['invoices:write'] }, { apiKey: [] }]
   */
  readonly security?: readonly Readonly<Record<string, readonly string[]>>[] | undefined;
}

/** One error that a handler answers with. */
export interface DeclaredError {
  readonly description?: string | undefined;
  /** The members that the error adds to its problem document or, with `type`, its whole body. */
  readonly schema?: StandardSchemaV1 | undefined;
  /** The media type, for an error that is not a problem document. */
  readonly type?: string | undefined;
}

/** The three ways to declare an error. */
export type AnyError = string | StandardSchemaV1 | DeclaredError;

type AnyOptions = OperationOptions<
  MaybeSchema,
  MaybeSchema,
  MaybeSchema,
  MaybeSchema,
  StreamMode,
  MediaTypes,
  AnyError
>;

/** A declared handler, with its options checked and its schemas ready. */
export interface Operation {
  readonly options: AnyOptions;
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

// The names of RFC 6838 §4.2, which are narrower than tokens: `*` is not allowed.
export const mediaType = is.rule(
  'a media type with no parameters, such as "text/csv"',
  (value) => typeof value === 'string' && /^[\w!#$&^.+-]+\/[\w!#$&^.+-]+$/.test(value),
);

export const mediaTypes = is.rule(
  'a list of one or more media types with no parameters, such as ["text/csv"]',
  (value) => Array.isArray(value) && value.length > 0 && value.every(mediaType.accepts),
);

const scopes = is.listOf(is.string);

const RULES: Rules<AnyOptions> = {
  params: schema,
  query: schema,
  body: schema,
  returns: schema,
  status: is.integer(200, 299),
  stream: is.oneOf('chunks', 'values'),
  consumes: mediaTypes,
  produces: mediaTypes,
  maxBodySize: is.limit,
  idleTimeout: is.timeout,
  summary: is.string,
  description: is.string,
  operationId: is.string,
  tags: is.listOf(is.string),
  deprecated: is.boolean,
  errors: is.rule(
    'an object from error statuses to descriptions, schemas or { description, schema, type }',
    (value) =>
      is.object.accepts(value) &&
      Object.entries(value as object).every(
        ([key, error]) =>
          /^[45]\d\d$/.test(key) &&
          (is.string.accepts(error) || isStandardSchema(error) || is.object.accepts(error)),
      ),
  ),
  security: is.rule(
    'a list of objects from the names of schemes to lists of scopes, such as [{ token: [] }]',
    (value) =>
      Array.isArray(value) &&
      value.every((each) => is.object.accepts(each) && Object.values(each as object).every(scopes.accepts)),
  ),
};

const ERROR_RULES: Rules<DeclaredError> = { description: is.string, schema, type: mediaType };

export function toDeclaredError(error: AnyError): DeclaredError {
  if (typeof error === 'string') return { description: error };
  return isStandardSchema(error) ? { schema: error } : error;
}

/** `args` is what the user passed: a handler, or options and a handler. */
export function createOperation(owner: string, args: readonly unknown[]): Operation {
  const options = (args.length > 1 ? args[0] : {}) as AnyOptions;
  const handler = args.at(-1);
  if (typeof handler !== 'function' || args.length > 2) {
    throw misuse('INVALID_DECLARATION', `${owner} takes a handler, or options and then a handler`);
  }
  checkOptions(owner, options, RULES);
  for (const [status, error] of Object.entries(options.errors ?? {})) {
    checkOptions(`${owner}, error ${status}`, toDeclaredError(error), ERROR_RULES);
  }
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
