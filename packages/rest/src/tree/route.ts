// What the compiler records of a tree, for the typed client to read. None of it exists at run time.
//
// Each declaration adds one `Route` to the type of its resource, under one of these keys:
//
//   'get'        a method            an Endpoint
//   'put moor'   an action           an Endpoint
//   '/lines'     a static child      { routes }
//   '{}'         a dynamic child     { segment, routes }
//   '...'        catchAll()          true
//   '='          for() and rest()    { routes }, those of the resource that it stands for
//
// The members of these values are worked out only when a client asks for them. That keeps a large tree quick
// to check, and lets a handler mention the tree that it is in. The aliases are written as conditions, which
// the compiler expands, because a user's declaration files could not name them.
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Received } from './received.ts';

declare const ROUTES: unique symbol;

/**
 * One declaration, as the typed client sees it. It appears in inferred types, and there is no need to write it.
 * It never makes one resource unassignable to another.
 */
export interface Route<Key extends string, Value> {
  /** Only the compiler sees this member. */
  readonly [ROUTES]?: { readonly [Each in Key]?: Route<Each, Value> } & object;
}

/** The values of the routes of a resource, by key. */
export type RoutesOf<Given> = typeof ROUTES extends keyof Given
  ? Followed<Table<NonNullable<Given[typeof ROUTES]>>>
  : unknown;

type Followed<Routes> = '=' extends keyof Routes ? Routes['=']['routes' & keyof Routes['=']] : Routes;

type Table<Routes> = {
  -readonly [Key in keyof Routes]-?: Routes[Key] extends Route<Key & string, infer Value> | undefined
    ? Value
    : never;
};

/** The same, for a resource or for a function that declares one. */
export type RoutesOfChild<Child> = RoutesOf<Child extends (resource: never) => infer Made ? Made : Child>;

/** The same, for the argument of `rest()` where that is resources by name. */
export type RoutesOfChildren<Children> = Children extends unknown
  ? { [Name in keyof Children & (string | number) as `/${Name}`]: { routes: RoutesOf<Children[Name]> } }
  : never;

/** What `for()` records of the resource that it binds. */
export type StandIn<Given> = [Given] extends [unknown] ? { routes: RoutesOf<Given> } : never;

/** `Key`, unless the name in it is known only at run time. */
export type KeyFor<Name extends string, Key extends string> = object extends Record<Name, true> ? never : Key;

type Input<Schema> = Schema extends StandardSchemaV1 ? StandardSchemaV1.InferInput<Schema> : unknown;

/** What a client sends to a handler, and what it gets back. */
export type Endpoint<
  Handler,
  Query = undefined,
  Body = undefined,
  Returns = undefined,
  Stream = undefined,
  Produces = undefined,
> = [Handler] extends [unknown]
  ? {
      query: Input<Query>;
      body: Stream extends 'chunks'
        ? Blob | Uint8Array | AsyncIterable<Uint8Array> | ReadableStream<Uint8Array>
        : Stream extends 'values'
          ? AsyncIterable<Input<Body>> | ReadableStream<Input<Body>>
          : Input<Body>;
      result: Received<Handler, Returns, Produces>;
    }
  : never;
