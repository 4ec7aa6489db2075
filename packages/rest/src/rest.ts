import { type Answer, type HttpRequest, json } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { misuse } from './codes.ts';
import { type Tree, Traversal } from './dispatch/traversal.ts';
import { walk } from './dispatch/walk.ts';
import type { MaybePromise } from './maybe-promise.ts';
import { type FormatOptions, FormatTable } from './formats/table.ts';
import { type ApiCallOptions, callInProcess } from './in-process.ts';
import { isMembers } from './members.ts';
import { type DocumentOptions, type OpenApiDocument, describeTree } from './openapi/document.ts';
import { hasListing } from './openapi/paths.ts';
import { checkSecurity } from './openapi/security.ts';
import { viewer } from './openapi/viewer.ts';
import { nodeOf, resource } from './tree/builder.ts';
import type { Attachable } from './tree/context.ts';
import type { TreeNode } from './tree/node.ts';
import { mediaTypes } from './tree/operation.ts';
import type { Resource } from './tree/resource.ts';
import type { Route, RoutesOf, RoutesOfChildren } from './tree/route.ts';

export interface RestOptions extends DocumentOptions, FormatOptions {
  /** `false` turns off `/openapi.json`, and `/docs` with it. */
  readonly openapi?: boolean | undefined;
  /** `false` turns off `/docs`. */
  readonly docs?: boolean | undefined;
  /** Milliseconds for which a stream may move in neither direction. The default is 30,000. */
  readonly idleTimeout?: number | undefined;
  /** Milliseconds of silence before an SSE heartbeat. By default 15,000, or half of `idleTimeout` if less. */
  readonly heartbeatInterval?: number | undefined;
  /** The most values, at any depth, in a body or a row that a schema checks. The default is 250,000. */
  readonly maxValues?: number | undefined;
}

/** The handler for a tree. */
export interface Api {
  (request: HttpRequest): Answer | Promise<Answer>;
  /** The root, to which more can be added while serving. */
  readonly root: Resource;
  /**
   * Calls the tree with no socket, and gives the result as a JSON client would see it. An error
   * status is thrown as an `HttpError`. `Value` is only a type assertion, and is not checked.
   *
   * @example
   * const invoice = await api.call('POST', '/invoices', { body: { customer: 'Acme' } });
   */
  call<Value = unknown>(method: string, target: string, options?: ApiCallOptions): Promise<Value>;
  /** The OpenAPI 3.1 document for the tree as it is now, served at the path `base`. */
  openapi(base?: string): OpenApiDocument;
}

const format = is.rule(
  'a format, which has a type and either parse or serialize',
  (value) =>
    isMembers(value) && value['type'] !== undefined && (value['parse'] ?? value['serialize']) !== undefined,
);

const RULES: Rules<RestOptions> = {
  title: is.string,
  version: is.string,
  description: is.string,
  securitySchemes: is.object,
  openapi: is.boolean,
  docs: is.boolean,
  formats: is.listOf(format),
  consumes: mediaTypes,
  produces: mediaTypes,
  idleTimeout: is.timeout,
  heartbeatInterval: is.timeout,
  maxValues: is.limit,
};

/**
 * Serves a tree of resources, given as its root or as the children of its root, along with its
 * OpenAPI document at `/openapi.json` and a page for trying it at `/docs`.
 *
 * @example
 * app.mount('/api', rest({ invoices }, { title: 'Billing' }));
 */
export function rest<Top extends Attachable | Readonly<Record<string, Attachable>>>(
  top: Top,
  options: RestOptions = {},
): Api & Route<'=', { routes: Top extends Attachable ? RoutesOf<Top> : RoutesOfChildren<Top> }> {
  checkOptions('rest()', options, RULES);
  const root = toRoot(top);
  const pages = new Map<string, (request: HttpRequest) => MaybePromise<Answer>>();
  const tree: Tree = {
    root: nodeOf(root) as TreeNode,
    formats: new FormatTable(options),
    idleTimeout: options.idleTimeout ?? 30_000,
    heartbeatInterval: options.heartbeatInterval,
    maxValues: options.maxValues ?? 250_000,
    pages,
    serve: (request, pinned) => walk(new Traversal(tree, request, pinned)),
  };
  const schemes = Object.keys(options.securitySchemes ?? {});
  checkSecurity(tree.root, schemes);
  const openapi = (base = ''): OpenApiDocument => describeTree(tree, options, base);

  if (options.openapi !== false) pages.set('openapi.json', ({ base }) => json(openapi(base)));
  if (options.openapi !== false && options.docs !== false) {
    const hasSchemes = schemes.length > 0;
    pages.set('docs', (request) =>
      viewer(request, options.title, { hasSchemes, hasListing: hasListing(tree.root) }),
    );
  }

  // `OPTIONS *` and CONNECT name no resource.
  const handler = (request: HttpRequest): MaybePromise<Answer> =>
    request.path.startsWith('/') ? tree.serve(request) : undefined;
  const call = callInProcess.bind(undefined, handler) as Api['call'];
  return Object.assign(handler, { root, call, openapi });
}

function toRoot(top: unknown): Resource {
  if (nodeOf(top) !== undefined) return top as Resource;
  if (!is.object.accepts(top))
    throw misuse('INVALID_DECLARATION', 'rest() takes a resource, or resources by name');
  const root = resource();
  for (const [name, child] of Object.entries(top as object)) root.child(name, child as Attachable);
  return root;
}
