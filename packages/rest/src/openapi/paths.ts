import type { Operations, TreeNode } from '../tree/node.ts';
import type { PathInfo } from './context.ts';

const ROOT: PathInfo = { path: '', parameters: [], tag: undefined, isGuarded: false, isVersioned: false };

/** Whether GET on this root lists its children and actions, for want of a handler. */
export function hasListing(root: TreeNode): boolean {
  return !(root.bound?.node ?? root).operations.has('GET');
}

/** Every path that has handlers. A resource that holds itself is followed one level down. */
export function* listPaths(
  given: TreeNode,
  above = ROOT,
  ancestors: readonly TreeNode[] = [],
): Generator<readonly [PathInfo, Operations]> {
  const node = given.bound?.node ?? given;
  if (ancestors.filter((each) => each === node).length > (ancestors.at(-1) === node ? 1 : 0)) return;
  const below = [...ancestors, node];
  const isGuarded = above.isGuarded || node.guards.length > 0;
  const pathInfo: PathInfo = { ...above, isGuarded, isVersioned: node.version !== undefined };

  yield [pathInfo, node.operations];
  for (const [name, child] of node.children) {
    yield* listPaths(child, { ...withSegment(pathInfo, name), tag: pathInfo.tag ?? name }, below);
  }
  for (const [action, operations] of node.actions) {
    // A child of the same name takes the path, so the action can be reached only as `?action=`.
    const isInQuery = node.children.has(action);
    yield [
      { ...(isInQuery ? pathInfo : withSegment(pathInfo, action)), action: { name: action, isInQuery } },
      operations,
    ];
  }
  if (node.dynamic !== undefined) {
    yield* listPaths(node.dynamic.node, withParameter(pathInfo, node.dynamic), below);
  }
  if (node.catchesAll) {
    const description = 'The rest of the path, which may have any number of segments.';
    yield [withParameter(pathInfo, { name: 'path', schema: undefined, description }), node.operations];
  }
}

function withSegment(pathInfo: PathInfo, name: string): PathInfo {
  return { ...pathInfo, path: `${pathInfo.path}/${encodeURIComponent(name)}` };
}

function withParameter(
  pathInfo: PathInfo,
  parameter: Omit<PathInfo['parameters'][number], 'label'>,
): PathInfo {
  let label = parameter.name;
  for (let count = 2; pathInfo.parameters.some((other) => other.label === label); count++)
    label = parameter.name + count;
  return {
    ...pathInfo,
    path: `${pathInfo.path}/{${label}}`,
    parameters: [...pathInfo.parameters, { ...parameter, label }],
  };
}
