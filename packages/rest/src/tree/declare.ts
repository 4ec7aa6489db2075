import type { Reply } from '@quayside/http-core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Result } from '../result.ts';
import type { Call, Overlay } from './context.ts';
import type { AnyError, MaybeSchema, MediaTypes, OperationOptions, StreamMode } from './operation.ts';
import type { Endpoint, KeyFor, Route } from './route.ts';

export type Method = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/**
 * What a function may return where anything will do. Against `unknown` the compiler would work out the function's
 * own result, and go round in a circle where that mentions the tree.
 */
// oxlint-disable-next-line typescript/no-explicit-any
export type Unchecked = any;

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
  : (call: Given) => Unchecked;

type CallOf<Item, Items, Params, Path, Query, Body, Stream> = Call<
  Item,
  Items,
  Path extends undefined ? Params : Overlay<Params, Output<Path>>,
  Output<Query>,
  BodyOf<Body, Stream>
>;

/** Declares the handler of a method, with or without options. */
export interface Declare<Item, Items, Params, Self, Key extends string> {
  <Handler extends (call: Call<Item, Items, Params>) => Unchecked>(
    handler: Handler,
  ): Self & Route<Key, Endpoint<Handler>>;
  <
    Path extends MaybeSchema = undefined,
    Query extends MaybeSchema = undefined,
    Body extends MaybeSchema = undefined,
    Returns extends MaybeSchema = undefined,
    Stream extends StreamMode = undefined,
    const Produces extends MediaTypes = MediaTypes,
    Handler extends HandlerOf<CallOf<Item, Items, Params, Path, Query, Body, Stream>, Returns> = HandlerOf<
      CallOf<Item, Items, Params, Path, Query, Body, Stream>,
      Returns
    >,
  >(
    options: OperationOptions<Path, Query, Body, Returns, Stream, Produces, AnyError>,
    handler: Handler,
  ): Self & Route<Key, Endpoint<Handler, Query, Body, Returns, Stream, Produces>>;
}

type ActionKey<Verb extends string, Name extends string> = KeyFor<Name, `${Lowercase<Verb>} ${Name}`>;

/** The same for an action, whose method and name come first. */
export interface DeclareAction<Item, Items, Params, Self> {
  <Verb extends Method, Name extends string, Handler extends (call: Call<Item, Items, Params>) => Unchecked>(
    method: Verb,
    name: Name,
    handler: Handler,
  ): Self & Route<ActionKey<Verb, Name>, Endpoint<Handler>>;
  <
    Path extends MaybeSchema = undefined,
    Query extends MaybeSchema = undefined,
    Body extends MaybeSchema = undefined,
    Returns extends MaybeSchema = undefined,
    Stream extends StreamMode = undefined,
    const Produces extends MediaTypes = MediaTypes,
    Handler extends HandlerOf<CallOf<Item, Items, Params, Path, Query, Body, Stream>, Returns> = HandlerOf<
      CallOf<Item, Items, Params, Path, Query, Body, Stream>,
      Returns
    >,
    Verb extends Method = Method,
    Name extends string = string,
  >(
    method: Verb,
    name: Name,
    options: OperationOptions<Path, Query, Body, Returns, Stream, Produces, AnyError>,
    handler: Handler,
  ): Self & Route<ActionKey<Verb, Name>, Endpoint<Handler, Query, Body, Returns, Stream, Produces>>;
}
