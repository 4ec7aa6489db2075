import { fault } from '../codes.ts';
import { type Operations, type TreeNode, operationFor } from '../tree/node.ts';
import type { Traversal } from './traversal.ts';

/** The distinct actions that the query names. */
export function actionNames({ action }: Traversal): string[] {
  return [...new Set([action ?? []].flat())].filter((name) => name !== '');
}

/** The one action that a request names, however many times it does. */
export function soleAction(names: readonly string[]): string | undefined {
  const [name, other] = new Set(names);
  if (other !== undefined) throw fault('AMBIGUOUS_ACTION', 'The request names more than one action');
  return name;
}

/** Whether the operation that the request's method picks has a query parameter named `action`. */
export function declaresAction({ request }: Traversal, operations: Operations): boolean {
  return operationFor(operations, request.method)?.query?.shape.declares('action') === true;
}

/** Whether `?action=` is a parameter of this resource's own operation. An action of that name and method wins. */
export function isActionParameter(traversal: Traversal, node: TreeNode): boolean {
  if (!declaresAction(traversal, node.operations)) return false;
  const { method } = traversal.request;
  return !actionNames(traversal).some((name) => operationFor(node.actions.get(name), method) !== undefined);
}
