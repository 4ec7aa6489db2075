import type { Tree } from '../dispatch/visit.ts';
import type { Members } from '../members.ts';
import type { Operations, TreeNode } from '../tree/node.ts';
import { Components } from './components.ts';
import { type Site, describeOperation } from './operation.ts';
import { describeListing } from './responses.ts';

/** What the document says of the API as a whole. */
export interface DocumentOptions {
  readonly title?: string | undefined;
  /** The version of your API. */
  readonly version?: string | undefined;
  readonly description?: string | undefined;
  /** OpenAPI Security Scheme Objects by name. A guarded operation is said to take any of them. */
  readonly securitySchemes?: Readonly<Record<string, object>> | undefined;
}

export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description?: string };
  servers: { url: string }[];
  /** Operation Objects by path and method. */
  paths: Record<string, Record<string, Members>>;
  components: { schemas: Members; securitySchemes?: Members };
}

const ROOT: Site = { path: '', parameters: [], tag: undefined, isGuarded: false, isVersioned: false };

export function describeTree(
  { root, formats }: Tree,
  options: DocumentOptions,
  base: string,
): OpenApiDocument {
  const { title = 'API', version = '1.0.0', description, securitySchemes } = options;
  const components = new Components();
  const context = {
    formats,
    components,
    schemes: Object.keys(securitySchemes ?? {}),
    ids: new Set<string>(),
  };
  const paths: OpenApiDocument['paths'] = root.operations.has('GET')
    ? {}
    : { '/': { get: describeListing(components) } };

  for (const [site, operations] of sites(root, ROOT, [])) {
    for (const [method, operation] of operations) {
      (paths[site.path || '/'] ??= {})[method.toLowerCase()] = describeOperation(
        method,
        operation,
        site,
        context,
      );
    }
  }
  // A copy shares nothing with the schemas, and has no member that is `undefined`.
  return JSON.parse(
    JSON.stringify({
      openapi: '3.1.0',
      info: { title, version, description },
      servers: [{ url: base || '/' }],
      paths,
      components: { schemas: components.schemas, securitySchemes },
    }),
  ) as OpenApiDocument;
}

/** Every path that has handlers. A resource that holds itself is followed one level down. */
function* sites(
  given: TreeNode,
  above: Site,
  trail: readonly TreeNode[],
): Generator<readonly [Site, Operations]> {
  const node = given.bound?.node ?? given;
  if (trail.filter((each) => each === node).length > (trail.at(-1) === node ? 1 : 0)) return;
  const below = [...trail, node];
  const isGuarded = above.isGuarded || node.guards.length > 0;
  const site: Site = { ...above, isGuarded, isVersioned: node.version !== undefined };

  yield [site, node.operations];
  for (const [name, child] of node.children) {
    yield* sites(child, { ...withSegment(site, name), tag: site.tag ?? name }, below);
  }
  for (const [action, operations] of node.actions) {
    // A child of the same name has the path, which leaves the action its query form alone.
    const isHidden = node.children.has(action);
    const path = isHidden
      ? `${site.path || '/'}?action=${encodeURIComponent(action)}`
      : withSegment(site, action).path;
    yield [{ ...site, path, action: isHidden ? undefined : action, isAction: true }, operations];
  }
  if (node.dynamic !== undefined) {
    yield* sites(node.dynamic.node, withParameter(site, node.dynamic), below);
  }
  if (node.catchesAll) {
    const description = 'The rest of the path, which may have any number of segments.';
    yield [withParameter(site, { name: 'path', schema: undefined, description }), node.operations];
  }
}

function withSegment(site: Site, name: string): Site {
  return { ...site, path: `${site.path}/${encodeURIComponent(name)}` };
}

function withParameter(site: Site, parameter: Omit<Site['parameters'][number], 'label'>): Site {
  let label = parameter.name;
  for (let count = 2; site.parameters.some((other) => other.label === label); count++)
    label = parameter.name + count;
  return {
    ...site,
    path: `${site.path}/{${label}}`,
    parameters: [...site.parameters, { ...parameter, label }],
  };
}
