import { stateSymbol } from '../model/response-reply.ts';
import { LightHeaders } from './light-headers.ts';
import { LightRequest } from './light-request.ts';
import { LightResponse, readPlainInit } from './light-response.ts';
import { acceptStandIns, inherit, named, unwrap } from './stand-in.ts';

/** On the global `Response`, where every copy of this package finds it. */
const INSTALLED = Symbol.for('quayside.fastGlobals');

/** The global `Request` that is known to take a `LightRequest`: `null` for none, `undefined` before the first look. */
let accepting: typeof Request | null | undefined;
let installed = false;

/** Whether the globals are Node's own. Other runtimes have none of undici, and libraries put subclasses there. */
function hasNodeClasses(): boolean {
  const isBase = ({ prototype }: { prototype: object }) =>
    Object.getPrototypeOf(prototype) === Object.prototype;
  return process.versions.undici !== undefined && [Request, Response, Headers].every(isBase);
}

// Not on import, since the first use of these globals loads all of fetch().
function prepareRequests(): void {
  inherit(LightRequest, new Request('http://localhost/'));
}

/** Whether `new Request(request)` and `fetch(request)` would take a `LightRequest`. */
export function acceptsLightRequests(): boolean {
  if (accepting === undefined) {
    accepting = hasNodeClasses() && stateSymbol() !== undefined ? Request : null;
    if (accepting !== null) prepareRequests();
  }
  return accepting === Request;
}

/** The methods of `Headers` read private fields on every Node, so they take a stand-in only after the install. */
export function acceptsLightHeaders(): boolean {
  return installed;
}

/**
 * Replaces the global `Request` and `Response` with ones that do less work, for apps that run through
 * `fromFetch`. Call it before loading a module that keeps `fetch` or extends `Request`.
 *
 * @example
 * installFastGlobals();
 * await serve(fromFetch(hono.fetch));
 */
export function installFastGlobals(): void {
  if (INSTALLED in Response || !hasNodeClasses()) return;
  if (!acceptsLightRequests()) {
    prepareRequests();
    for (const { prototype } of [Request, Response]) acceptStandIns(prototype);
    replaceRequest();
    replaceFetch();
    accepting = Request;
  }
  inherit(LightHeaders, new Headers());
  acceptStandIns(Headers.prototype);
  replaceResponse();
  installed = true;
}

/** A Proxy shares the class's prototype, so `instanceof` holds for objects of any age and origin. */
function replaceClass<Class extends typeof Request | typeof Response>(
  Platform: Class,
  construct: NonNullable<ProxyHandler<Class>['construct']>,
): Class {
  const replacement = new Proxy(Platform, { construct });
  Object.defineProperty(Platform.prototype, 'constructor', { value: replacement });
  Reflect.set(globalThis, Platform.name, replacement);
  return replacement;
}

function withInputUnwrapped(args: unknown[]): unknown[] {
  return args.map((value, index) => (index === 0 ? unwrap(value) : value));
}

function replaceRequest(): void {
  const replacement: typeof Request = replaceClass(Request, (Platform, args, target) =>
    Reflect.construct(Platform, withInputUnwrapped(args), target === replacement ? Platform : target),
  );
}

function replaceFetch(): void {
  const original = fetch;
  const replacement = async (...args: unknown[]): Promise<Response> =>
    Reflect.apply(original, undefined, withInputUnwrapped(args));
  globalThis.fetch = Object.assign(named(replacement, original), original);
}

function replaceResponse(): void {
  const Platform = Response;
  inherit(LightResponse, new Platform());
  Object.defineProperty(Platform, INSTALLED, { value: true });

  const replacement: typeof Response = replaceClass(Platform, (_, args, target) => {
    if (target !== replacement) return Reflect.construct(Platform, args, target);
    const [body = null, init]: unknown[] = args;
    const isText = typeof body === 'string';
    const plain =
      (isText || body === null) &&
      readPlainInit(init, isText, isText ? 'text/plain;charset=UTF-8' : undefined);
    return plain ? new LightResponse(Platform, body, plain) : Reflect.construct(Platform, args);
  });

  const original = Reflect.get(Platform, 'json');
  const json = (...args: unknown[]): unknown => {
    const plain = readPlainInit(args[1], true, 'application/json');
    const body = plain && JSON.stringify(args[0]);
    return plain && body ? new LightResponse(Platform, body, plain) : Reflect.apply(original, Platform, args);
  };
  Reflect.set(Platform, 'json', named(json, original));
}
