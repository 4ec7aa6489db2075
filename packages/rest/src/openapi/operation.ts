import { json } from '../formats/built-in.ts';
import type { Operation } from '../tree/operation.ts';
import type { DocumentContext, PathInfo } from './context.ts';
import { describeErrors, describeListingErrors } from './errors.ts';
import type { OperationObject } from './objects.ts';
import { describeParameters } from './parameters.ts';
import { describeBody } from './request-body.ts';
import { describeSuccess } from './responses.ts';
import { securityOf } from './security.ts';

export function describeOperation(
  method: string,
  operation: Operation,
  pathInfo: PathInfo,
  context: DocumentContext,
): OperationObject {
  const { summary, description, tags, deprecated, operationId, security } = operation.options;
  const parameters = describeParameters(method, operation, pathInfo, context.components);
  const requestBody = describeBody(method, operation, context);
  return {
    operationId: unique(operationId ?? nameOf(method, pathInfo), context.ids),
    summary,
    description: [description, noteOn(pathInfo)].filter(Boolean).join('\n\n') || undefined,
    tags: tags ?? (pathInfo.tag === undefined ? undefined : [pathInfo.tag]),
    deprecated,
    security: securityOf(security, pathInfo, context.schemes),
    parameters: parameters.length > 0 ? parameters : undefined,
    requestBody,
    responses: {
      ...describeSuccess(method, operation, pathInfo, context),
      ...describeErrors(method, operation, pathInfo, requestBody !== undefined, context.components),
    },
  };
}

/** What answers GET on a root that has no handler for it. */
export function describeListing(
  pathInfo: PathInfo,
  { components, schemes }: DocumentContext,
): OperationObject {
  const names = { type: 'array', items: { type: 'string' } };
  const schema = {
    type: 'object',
    required: ['children', 'actions'],
    properties: { children: names, actions: names },
  };
  return {
    summary: 'The children and actions of the root',
    security: securityOf(undefined, pathInfo, schemes),
    responses: {
      200: { description: 'Success', content: { [json.type]: { schema } } },
      ...describeListingErrors(pathInfo, components),
    },
  };
}

function noteOn({ action }: PathInfo): string | undefined {
  if (action === undefined) return undefined;
  const query = `\`?action=${encodeURIComponent(action.name)}\``;
  return action.isInQuery
    ? `The action is reached with ${query}.`
    : `Also reached on the path above this one, as ${query}.`;
}

/** `getInvoicesById` for `GET /invoices/{id}`. */
function nameOf(method: string, { path, action }: PathInfo): string {
  const text =
    decodeURIComponent(path.replaceAll('{', 'by ')) + (action?.isInQuery ? ` action ${action.name}` : '');
  const words = text.match(/[\p{L}\p{N}]+/gu) ?? ['root'];
  return method.toLowerCase() + words.map((word) => word.charAt(0).toUpperCase() + word.slice(1)).join('');
}

function unique(wanted: string, taken: Set<string>): string {
  let id = wanted;
  for (let count = 2; taken.has(id); count++) id = wanted + count;
  taken.add(id);
  return id;
}
