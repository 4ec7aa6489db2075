import type { HttpRequest } from '@quayside/http-core';

/** What a resource knows from its place in the tree. */
export interface Scope<Item = unknown, Items = object, Params = object> {
  /** What the nearest loader found. */
  readonly item: Item;
  /** What each loader on the way found, by the name given to `each`. */
  readonly items: Items;
  /** The segment that each loader on the way was given, by the same name. */
  readonly params: Params;
}

/** What every guard, loader, hook and handler is given. */
export interface Place<Item = unknown, Items = object, Params = object> extends Scope<Item, Items, Params> {
  readonly request: HttpRequest;
  /** The items above `item`, outermost first. Where a tree recurses, `items` holds only the nearest. */
  readonly ancestors: readonly unknown[];
  /** The decoded segments of the path that are still to come. */
  readonly segments: readonly string[];
}

/** What a loader is given after its segment. */
export interface Lookup<Item = unknown, Items = object, Params = object> extends Place<Item, Items, Params> {
  /** The body merged with the query, as they were sent: no schema has seen them yet. */
  readonly args: Readonly<Record<string, unknown>>;
}

/** A query with no schema. A name that is repeated holds a list. */
export type RawQuery = Record<string, string | string[] | undefined>;

/** The members of `Base`, with those of `Over` in place of any of the same name. */
export type Overlay<Base, Over> = {
  [Key in keyof Base | keyof Over]: Key extends keyof Over ? Over[Key] : Base[Key & keyof Base];
};

type Declared<Value> = unknown extends Value
  ? unknown
  : Value extends readonly unknown[] | AsyncIterable<unknown> | Uint8Array
    ? unknown
    : Value extends object
      ? Value
      : never;

type Merged<Body, Query> = Body extends unknown
  ? Omit<Body, keyof Query> &
      Omit<Query, keyof Body> & { [Key in keyof Body & keyof Query]: Body[Key] | Query[Key] }
  : never;

type MembersOf<Value> = [Declared<Value>] extends [never]
  ? unknown
  : undefined extends Value
    ? unknown extends Value
      ? unknown
      : Partial<Declared<Value>>
    : Declared<Value>;

/** The members that the schemas declare have their types, and any other is `unknown`. */
export type Args<Body, Query> = (unknown extends MembersOf<Query>
  ? MembersOf<Body>
  : unknown extends MembersOf<Body>
    ? MembersOf<Query>
    : Merged<MembersOf<Body>, MembersOf<Query>>) &
  Record<string, unknown>;

declare const NEEDS: unique symbol;

/** A resource that can be attached where the tree gives this scope. */
export interface Attachable<Item = unknown, Items = object, Params = object> {
  /** Only the compiler sees this member. */
  readonly [NEEDS]: (scope: Scope<Item, Items, Params>) => void;
}

export interface PinOptions<Item = unknown, Items = object, Params = object> {
  /** Serves the calls that follow, in place of the resource that pins. */
  readonly resource?: Attachable<Item, Items, Params> | undefined;
  /** Runs when the connection closes while it is still pinned. */
  readonly onClose?: (() => unknown) | undefined;
}

/** What a handler is given. `Query` is `unknown` where no schema describes it. */
export interface Call<
  Item = unknown,
  Items = object,
  Params = object,
  Query = unknown,
  Body = unknown,
> extends Place<Item, Items, Params> {
  /** The query, without `action`. */
  readonly query: unknown extends Query ? RawQuery : Query;
  readonly body: Body;
  /** The body merged with the query, the query winning, without `action`. */
  readonly args: Args<Body, Query>;
  /** Keeps this connection for this resource and its items, until `unpin` or until it closes. */
  pin(this: void, options?: PinOptions<Item, Items, Params>): void;
  /** Releases the connection. Does nothing when it is not pinned. */
  unpin(this: void): void;
}
