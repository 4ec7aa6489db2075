// The type of what a handler returns, once it has been sent and the typed client has read it.
import type { Reply } from '@quayside/http-core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Result } from '../result.ts';

type JsonValue = string | number | boolean | null | JsonValue[] | { [key: string]: JsonValue | undefined };
type Skipped = undefined | void | symbol | ((...args: never) => unknown);
type Bytes = Blob | Uint8Array | ArrayBuffer;

/** A value after a trip through JSON: a `Date` is a string, and a method is gone. */
type Json<Value> = unknown extends Value
  ? Value
  : Value extends JsonValue
    ? Value
    : Value extends Skipped
      ? undefined
      : Value extends bigint | RegExp
        ? string
        : Value extends { toJSON(): infer Written }
          ? Json<Written>
          : Value extends readonly [unknown, ...unknown[]]
            ? { -readonly [Index in keyof Value]: Element<Value[Index]> }
            : Value extends ReadonlyMap<unknown, infer Each>
              ? Record<string, Json<Each>>
              : Value extends Uint8Array
                ? Record<string, number>
                : Value extends Headers | URLSearchParams
                  ? Record<string, string | string[]>
                  : Value extends
                        | readonly (infer Each)[]
                        | ReadonlySet<infer Each>
                        | IterableIterator<infer Each>
                    ? Element<Each>[]
                    : { -readonly [Key in keyof Value as KeptKey<Key, Value[Key]>]: Json<Value[Key]> };

/** In a list, what JSON would skip is `null`. */
type Element<Value> = unknown extends Value ? Value : Value extends Skipped ? null : Json<Value>;

type KeptKey<Key, Value> = Key extends symbol
  ? never
  : unknown extends Value
    ? Key
    : [Value] extends [Skipped]
      ? never
      : Key;

/** Which of the types that the client reads as values it will be sent. It asks for events first. */
type Framing<Produces> = Produces extends readonly [infer First, ...infer Others]
  ? 'text/event-stream' extends Produces[number]
    ? 'rows'
    : First extends 'application/x-ndjson'
      ? 'rows'
      : First extends 'application/json' | `${string}+json`
        ? 'json'
        : Framing<Others>
  : Produces extends readonly []
    ? 'none'
    : 'default';

type Unparsed<Produces> = Produces extends readonly `text/${string}`[] ? string : string | Blob;

/** What `returns` puts out is sent in place of the handler's own value. */
type Checked<Value, Returns> = Returns extends StandardSchemaV1
  ? StandardSchemaV1.InferOutput<Returns>
  : Value;

type Whole<Value, Produces> = Value extends Bytes
  ? Blob
  : Framing<Produces> extends 'none'
    ? Unparsed<Produces>
    : [Framing<Produces>, Value] extends ['rows', readonly (infer Row)[]]
      ? AsyncIterable<Element<Row>>
      : Json<Value>;

type Streamed<Row, Produces> =
  Framing<Produces> extends 'none'
    ? Unparsed<Produces>
    : Framing<Produces> extends 'json'
      ? Element<Row>[]
      : AsyncIterable<Element<Row>>;

/** A Node stream holds bytes or rows, and its type does not say which. */
type NodeStream<Returns, Produces> = Returns extends StandardSchemaV1
  ? Streamed<Checked<unknown, Returns>, Produces>
  : Framing<Produces> extends 'none'
    ? Blob
    : Blob | AsyncIterable<unknown>;

type Decoded<Value, Returns, Produces> =
  Value extends Result<infer Inner>
    ? Decoded<Inner, Returns, Produces>
    : Value extends { readonly readableObjectMode: boolean }
      ? NodeStream<Returns, Produces>
      : Value extends AsyncIterable<infer Row>
        ? Streamed<Checked<Row, Returns>, Produces>
        : Value extends undefined | void
          ? undefined
          : Whole<Checked<Value extends Reply | Response ? unknown : Value, Returns>, Produces>;

export type Received<Handler, Returns, Produces> = Handler extends (call: never) => infer Returned
  ? unknown extends Awaited<Returned>
    ? Whole<Checked<Awaited<Returned>, Returns>, Produces>
    : Decoded<Awaited<Returned>, Returns, Produces>
  : never;
