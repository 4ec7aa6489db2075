import { misuse } from '../codes.ts';
import type { TreeNode } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';
import type { PathInfo } from './context.ts';
import type { Security } from './objects.ts';

/** What the operation states or, where it is guarded, any of the schemes. */
export function securityOf(
  own: Security | undefined,
  { isGuarded }: PathInfo,
  schemes: readonly string[],
): Security | undefined {
  if (own !== undefined) return checked(own, schemes);
  return isGuarded && schemes.length > 0 ? schemes.map((name) => ({ [name]: [] })) : undefined;
}

/** Whether the operation may answer 401. */
export function needsCredentials(own: Security | undefined, { isGuarded }: PathInfo): boolean {
  return own === undefined ? isGuarded : own.length > 0;
}

/** Throws where an operation of the tree names a scheme that the tree does not have. */
export function checkSecurity(root: TreeNode, schemes: readonly string[]): void {
  const nodes = new Set([root]);
  // The set grows as children are met.
  for (const { operations, actions, children, dynamic, bound } of nodes) {
    const all: Operation[] = [operations, ...actions.values()].flatMap((each) => [...each.values()]);
    for (const { options } of all) checked(options.security ?? [], schemes);
    for (const node of [...children.values(), dynamic?.node, bound?.node])
      if (node !== undefined) nodes.add(node);
  }
}

function checked(security: Security, schemes: readonly string[]): Security {
  const unknown = security.flatMap((each) => Object.keys(each)).find((name) => !schemes.includes(name));
  if (unknown === undefined) return security;
  throw misuse(
    'INVALID_DECLARATION',
    `An operation's "security" names "${unknown}", which is not in the "securitySchemes" of rest()`,
  );
}
