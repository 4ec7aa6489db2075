import { actionNames, isActionParameter } from './action.ts';
import type { Traversal } from './traversal.ts';

const MAX_SEGMENTS = 32;

/**
 * Sets `request.route` to the pattern of the operation that the request is heading for. It looks ahead, so that a
 * guard's refusal and a loader's miss have that name too. No part of it is the client's own text.
 */
export function nameRoute(traversal: Traversal): void {
  // A recursive tree has no end of patterns, so only so much of a path is told apart.
  if (traversal.index > MAX_SEGMENTS) return;
  const { request } = traversal;
  const route = patternAhead(traversal) || '/';
  if (route !== request.route) request.with({ route });
}

function patternAhead(traversal: Traversal): string {
  const { segments, tree } = traversal;
  let node = traversal.node.bound?.node ?? traversal.node;
  let { pattern } = traversal;
  for (let index = traversal.index; index < segments.length; index++) {
    const segment = segments[index] ?? '';
    if (index >= MAX_SEGMENTS) return `${pattern}/*`;
    let next = node.children.get(segment);
    if (next !== undefined) pattern = next.pattern.below(pattern, segment, false);
    else if (node.actions.has(segment) || (segments.length === 1 && tree.pages.has(segment))) {
      return `${pattern}/${segment}${index + 1 < segments.length ? '/*' : ''}`;
    } else if (node.dynamic !== undefined && segment !== '') {
      next = node.dynamic.node;
      pattern = next.pattern.below(pattern, node.dynamic.name, true);
    } else {
      pattern += '/*';
      break;
    }
    node = next.bound?.node ?? next;
  }
  if (traversal.action === undefined || isActionParameter(traversal, node)) return pattern;
  const [action = ''] = actionNames(traversal);
  return node.actions.has(action) ? `${pattern}/${action}` : pattern;
}
