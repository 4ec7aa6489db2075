import type { Handler, HttpRequest, Middleware, Params } from '@quayside/http-core';

export interface RouterOptions {
  /** Whether `/a/` is the same as `/a`. The default is `'ignore'`: it is. */
  readonly trailingSlash?: 'ignore' | 'strict' | undefined;
}

/** Which requests an entry is for. What is left out matches all. */
export interface Match<Path extends string | RegExp = string | RegExp> {
  /** GET includes HEAD. */
  readonly method?: string | readonly string[] | undefined;
  /** `example.com`, `*.example.com`, either with a port, or an expression for the lower-case name. */
  readonly host?: string | RegExp | undefined;
  readonly path?: Path | undefined;
  /** Asked last, when all else matches. */
  readonly when?: ((request: HttpRequest) => boolean) | undefined;
}

type NameIn<Segment> = Segment extends `:${infer Name}` ? Name : Segment extends '*' ? '*' : never;

type NamesIn<Path, Found = never> = Path extends `${infer Segment}/${infer Rest}`
  ? NamesIn<Rest, Found | NameIn<Segment>>
  : Found | NameIn<Path>;

/** The params of a pattern: `PathParams<'/users/:id/*'>` is `{ id: string; '*': string }`. */
export type PathParams<Path extends string | RegExp> = Path extends RegExp
  ? Params
  : string extends Path
    ? Params
    : { readonly [Name in NamesIn<Path>]: string };

type Flat<Value> = { readonly [Name in keyof Value]: Value[Name] };
type Seen<Outer, Path extends string | RegExp> = Flat<Outer & PathParams<Path>>;
/** A prefix binds no `*`. */
type SeenUnder<Outer, Path extends string | RegExp> = Seen<
  Outer,
  Path extends `${infer Head}*` ? Head : Path
>;

type Chain<P> = [...middleware: Middleware<P>[], handler: Handler<P>];

type AddRoute<Outer> = <Path extends string | RegExp>(
  pattern: Path,
  ...chain: Chain<Seen<Outer, NoInfer<Path>>>
) => Router<Outer>;

/**
 * A handler that routes. Each method changes the router and returns it, also while it serves.
 * `Outer` declares the params of the prefix that it will be mounted at.
 */
export interface Router<Outer = {}> extends Handler {
  /** Adds a route for GET, which answers HEAD too. */
  readonly get: AddRoute<Outer>;
  readonly post: AddRoute<Outer>;
  readonly put: AddRoute<Outer>;
  readonly patch: AddRoute<Outer>;
  readonly delete: AddRoute<Outer>;
  readonly head: AddRoute<Outer>;
  readonly options: AddRoute<Outer>;
  /** Adds a route for every method. */
  readonly all: AddRoute<Outer>;

  /** @example app.route({ method: ['PUT', 'PATCH'], host: 'api.example.com', path: '/users/:id' }, save); */
  route<Path extends string | RegExp = '/'>(
    match: Match<Path>,
    ...chain: Chain<Seen<Outer, NoInfer<Path>>>
  ): Router<Outer>;

  /**
   * Adds middleware around all that is added later: for every request, or for those under a prefix.
   *
   * @example app.use(compress()).use('/admin', basicAuth({ verify }));
   */
  use(...middleware: Middleware<Flat<Outer>>[]): Router<Outer>;
  use<Path extends string | RegExp = '/'>(
    prefix: Path | Match<Path>,
    ...middleware: Middleware<SeenUnder<Outer, NoInfer<Path>>>[]
  ): Router<Outer>;

  /**
   * Gives all under a prefix to a handler, which sees the prefix in `base` and the rest in `path`.
   *
   * @example app.mount('/teams/:team', teams).mount({ host: 'docs.example.com' }, files('docs'));
   */
  mount<Path extends string = '/'>(
    prefix: Path | Match<Path>,
    ...chain: Chain<SeenUnder<Outer, NoInfer<Path>>>
  ): Router<Outer>;

  /**
   * Changes the path before any middleware or route of this router sees it.
   *
   * @example app.rewrite('/people/:id', '/users/:id');
   */
  rewrite<Path extends string | RegExp>(
    from: Path,
    to: string | ((request: HttpRequest<Seen<Outer, NoInfer<Path>>>) => string | undefined),
  ): Router<Outer>;

  /** Sets the handler for requests that nothing else answers, not even with an automatic 405. */
  fallback(...chain: Chain<Flat<Outer>>): Router<Outer>;

  /**
   * Removes the routes, mounts and rewrites of a pattern, or whatever was added with a function.
   *
   * @example app.remove('/beta').remove('POST', '/orders').remove(maintenance);
   */
  remove(target: string | RegExp | ((request: never, next: never) => unknown)): Router<Outer>;
  remove(method: string, pattern: string | RegExp): Router<Outer>;
}
