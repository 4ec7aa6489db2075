import type { Reply } from '@quayside/http-core';
import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Attachable, Lookup, Overlay, Place } from './context.ts';
import type { Declare, DeclareAction, Unchecked } from './declare.ts';
import type { KeyFor, Route, RoutesOfChild, StandIn } from './route.ts';

/** What tells one state of a resource from another. `undefined` means that it does not exist yet. */
export type Version = string | number | bigint | Date | undefined;

/** What a listing or a 404 says exists at a resource. A list that is left out is the declared one. */
export interface Names {
  readonly children?: readonly string[] | undefined;
  readonly actions?: readonly string[] | undefined;
}

type Later<Value> = Value | PromiseLike<Value>;

/** A resource, or a function that is given an empty one to declare. */
type Child<Item, Items, Params> =
  | Attachable<Item, Items, Params>
  | ((resource: Resource<Item, Items, Params>) => Unchecked);

type Loaded<Found> = NonNullable<Awaited<Found>>;

type DynamicChild<Items, Params, Name extends string, Key, Found> = Child<
  Loaded<Found>,
  Overlay<Items, Record<Name, Loaded<Found>>>,
  Overlay<Params, Record<Name, Key>>
>;

/** One place in the tree. Its methods change it and return it, also while it is being served. */
export interface Resource<Item = unknown, Items = object, Params = object> extends Attachable<
  Item,
  Items,
  Params
> {
  /** Answers GET and HEAD. @example invoices.get({ query: Filter }, ({ query }) => store.list(query)); */
  readonly get: Declare<Item, Items, Params, this, 'get'>;
  /** @example invoices.post({ body: NewInvoice, status: 201 }, ({ body }) => store.add(body)); */
  readonly post: Declare<Item, Items, Params, this, 'post'>;
  readonly put: Declare<Item, Items, Params, this, 'put'>;
  readonly patch: Declare<Item, Items, Params, this, 'patch'>;
  readonly delete: Declare<Item, Items, Params, this, 'delete'>;

  /**
   * A named handler, reached as `/7/retry` or `/7?action=retry`.
   *
   * @example
   * invoice.action('PUT', 'retry', ({ item, args }) => store.retry(item, args));
   */
  readonly action: DeclareAction<Item, Items, Params, this>;

  /**
   * A child with a fixed name. It shares this resource's item.
   *
   * @example
   * invoice.child('lines', (lines) => lines.get(({ item }) => item.lines));
   */
  child<Name extends string, Given extends Child<Item, Items, Params>>(
    name: Name,
    child: Given,
  ): this & Route<KeyFor<Name, `/${Name}`>, { routes: RoutesOfChild<Given> }>;

  /**
   * Children that a loader finds by their segment. `undefined` or `null` from it is a 404.
   *
   * @example
   * invoices.each('id', (id) => store.find(id), (invoice) => invoice.get(({ item }) => item));
   */
  each<
    Name extends string,
    Found = never,
    Given extends DynamicChild<Items, Params, Name, string, Found> = DynamicChild<
      Items,
      Params,
      Name,
      string,
      Found
    >,
  >(
    name: Name,
    load: (segment: string, lookup: Lookup<Item, Items, Params>) => Found,
    child: Given,
  ): this & Route<'{}', { segment: string | number; routes: RoutesOfChild<Given> }>;
  /** The same, with the segment converted and validated before the loader sees it. */
  each<
    Name extends string,
    Key,
    Found = never,
    Segment = unknown,
    Given extends DynamicChild<Items, Params, Name, Key, Found> = DynamicChild<
      Items,
      Params,
      Name,
      Key,
      Found
    >,
  >(
    name: Name,
    schema: StandardSchemaV1<Segment, Key>,
    load: (key: Key, lookup: Lookup<Item, Items, Params>) => Found,
    child: Given,
  ): this & Route<'{}', { segment: Segment; routes: RoutesOfChild<Given> }>;

  /**
   * Takes any path below this resource that no child or action has. Handlers find it in `segments`.
   *
   * @example
   * pages.catchAll().get(({ segments }) => wiki.read(segments));
   */
  catchAll(): this & Route<'...', true>;

  /**
   * Picks, for each request, the resource that stands here. With `undefined`, this one does.
   *
   * @example
   * entry.choose(({ item }) => (item.kind === 'folder' ? folder.for(item) : file.for(item)));
   */
  choose(
    pick: (place: Place<Item, Items, Params>) => Later<NoInfer<Attachable<Item, Items, Params>> | undefined>,
  ): this;

  /** This resource with an item of its own, to return from `choose` or to attach. */
  for(item: Item): Attachable<unknown, Items, Params> & Route<'=', StandIn<this>>;

  /**
   * Runs before this resource and all below it. To refuse, throw an `HttpError` or return a reply.
   *
   * @example
   * admin.guard(({ request }) => {
   *   if (request.user?.role !== 'admin') throw new HttpError(403);
   * });
   */
  guard(check: (place: Place<Item, Items, Params>) => Later<Reply | Response | void>): this;

  /**
   * Gives this resource an ETag, 304, and 412 on a stale If-Match.
   *
   * @example
   * invoice.version(({ item }) => item.revision);
   */
  version(read: (place: Place<Item, Items, Params>) => Later<Version>): this;

  /**
   * Supplies the names that a 404 here gives.
   *
   * @example
   * queues.names(() => ({ children: [...broker.queues.keys()] }));
   */
  names(list: (place: Place<Item, Items, Params>) => Later<Names>): this;

  /**
   * Replaces the 404 for a child or action that this resource lacks. `undefined` keeps the usual one.
   *
   * @example
   * invoices.notFound(({ segments }) => redirect(`/archive/${segments.map(encodeURIComponent).join('/')}`));
   */
  notFound(answer: (place: Place<Item, Items, Params>) => Later<Reply | Response | undefined>): this;
}
