// Turns the routes that the compiler recorded of a tree into the type of its client.
import type { RoutesOf } from '../tree/route.ts';
import type { CallOptions, RequestOptions } from './options.ts';

type Verb = 'get' | 'post' | 'put' | 'patch' | 'delete';
type Segment = string | number | bigint | boolean;

/** Names that cannot be members: `await` would call one named `then`. */
type Reserved = Verb | 'then';

/** One method of a resource or an action. `Args` is its options, which are optional unless a schema needs one. */
export interface ClientMethod<Args extends unknown[], Value> {
  (...args: Args): Promise<Value>;
  /** The same call, giving the unread `Response`: for its status and fields, or a large download. */
  response(...args: Args): Promise<Response>;
}

/** A client that takes any path, for a tree or a part of one whose routes the compiler does not know. */
export type UntypedClient = { readonly [Name in Verb]: ClientMethod<[options?: CallOptions], unknown> } & {
  (...segments: Segment[]): UntypedClient;
  readonly [name: string]: UntypedClient;
};

type QueryOption<Query> = unknown extends Query
  ? { query?: object }
  : object extends Query
    ? { query?: Query }
    : undefined extends Query
      ? { query?: Query }
      : { query: Query };

// Fetch refuses a body on GET.
type BodyOption<Method, Body> = Method extends 'get'
  ? unknown
  : undefined extends Body
    ? { body?: Body }
    : { body: Body };

type Flat<Members> = { [Key in keyof Members]: Members[Key] } & {};

type ArgsOf<Options> = object extends Options ? [options?: Options] : [options: Options];

type MethodOf<Method, Endpoint, More = unknown> = Endpoint extends {
  query: infer Query;
  body: infer Body;
  result: infer Value;
}
  ? ClientMethod<ArgsOf<Flat<QueryOption<Query> & BodyOption<Method, Body> & More & RequestOptions>>, Value>
  : never;

type ChildNames<Routes> = keyof Routes extends infer Key
  ? Key extends `/${infer Name}`
    ? Name
    : never
  : never;

type ActionNames<Routes> = keyof Routes extends infer Key
  ? Key extends `${Verb} ${infer Name}`
    ? Name
    : never
  : never;

type Below<Route> = Route extends { routes: infer Routes } ? ResourceClient<Routes> : never;

/** A segment is tried as a static child first, and then as an action. */
type Named<Routes, Name extends string> = `/${Name}` extends keyof Routes
  ? Below<Routes[`/${Name}`]>
  : Flat<{
      readonly [
        Key in keyof Routes as Key extends `${infer Method extends Verb} ${Name}` ? Method : never
      ]: MethodOf<Key extends `get ${string}` ? 'get' : Key, Routes[Key]>;
    }>;

type Members<Routes> = {
  readonly [
    Name in (keyof Routes & Verb) | Exclude<ChildNames<Routes> | ActionNames<Routes>, Reserved>
  ]: Name extends Verb ? MethodOf<Name, Routes[Name & keyof Routes]> : Named<Routes, Name>;
} & {};

/** Makes an intersection of a union of functions' parameters, which for functions is a set of overloads. */
type All<Takers> = [Takers] extends [never]
  ? unknown
  : [Takers] extends [(each: infer Each) => void]
    ? Each
    : never;

type ReservedNames<Routes, Name = Reserved & (ChildNames<Routes> | ActionNames<Routes>)> = All<
  Name extends string ? (each: (name: Name) => Named<Routes, Name>) => void : never
>;

/** An action whose path a child has taken is called on the resource itself, with `action`. */
type HiddenActions<Routes, Key = keyof Routes & `${Verb} ${ChildNames<Routes>}`> = All<
  Key extends `${infer Method} ${infer Name}`
    ? (each: Record<Method, MethodOf<Method, Routes[Key & keyof Routes], { action: Name }>>) => void
    : never
>;

/** A segment is text, so what a schema takes as a number may be given as a string of one too. */
type SegmentFor<Input> = unknown extends Input
  ? Segment
  : Input extends number | bigint
    ? Input | `${Input}`
    : Input extends Segment
      ? Input
      : string;

type Wildcard<Routes> = Routes extends { '{}': { segment: infer Input } }
  ? (segment: SegmentFor<Input>) => Below<Routes['{}']>
  : '...' extends keyof Routes
    ? (...segments: Segment[]) => Members<Pick<Routes, keyof Routes & Verb>>
    : unknown;

type ResourceClient<Routes> = unknown extends Routes
  ? UntypedClient
  : Members<Routes> & ReservedNames<Routes> & HiddenActions<Routes> & Wildcard<Routes>;

/** The client for `typeof api`, or for the type of any resource. */
export type Client<Tree> = ResourceClient<RoutesOf<Tree>>;
