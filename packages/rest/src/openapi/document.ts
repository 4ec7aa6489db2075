import type { Tree } from '../dispatch/traversal.ts';
import type { Members } from '../members.ts';
import { Components } from './components.ts';
import { mergeOperations } from './merge.ts';
import type { OperationObject } from './objects.ts';
import { describeListing, describeOperation } from './operation.ts';
import { hasListing, listPaths } from './paths.ts';

/** What the document says of the API as a whole. */
export interface DocumentOptions {
  readonly title?: string | undefined;
  /** The version of your API. */
  readonly version?: string | undefined;
  readonly description?: string | undefined;
  /** OpenAPI Security Scheme Objects by name. A guarded operation with no `security` is said to take any of them. */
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
  const paths: Record<string, Record<string, OperationObject>> = {};

  for (const [pathInfo, operations] of listPaths(root)) {
    if (pathInfo.path === '' && pathInfo.action === undefined && hasListing(root)) {
      paths['/'] = { get: describeListing(pathInfo, context) };
    }
    for (const [method, operation] of operations) {
      const item = (paths[pathInfo.path || '/'] ??= {});
      const described = describeOperation(method, operation, pathInfo, context);
      const earlier = item[method.toLowerCase()];
      item[method.toLowerCase()] = earlier === undefined ? described : mergeOperations(earlier, described);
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
