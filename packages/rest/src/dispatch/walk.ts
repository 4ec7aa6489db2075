import { type Answer, allowOnly, isReply } from '@quayside/http-core';
import { misuse } from '../codes.ts';
import { type MaybePromise, andThen } from '../maybe-promise.ts';
import { nodeOf } from '../tree/builder.ts';
import { type Operations, type TreeNode, operationFor } from '../tree/node.ts';
import { actionNames, declaresAction, isActionParameter, soleAction } from './action.ts';
import { load } from './load.ts';
import { listing, notFound } from './not-found.ts';
import { perform } from './perform.ts';
import { isResponse } from './respond.ts';
import { nameRoute } from './route.ts';
import type { Traversal } from './traversal.ts';

const MAX_REPLACEMENTS = 64;

/**
 * Takes a request down the tree, one step at a time: a step gives the answer, or `undefined` when
 * there is more to do. It is a loop, so no depth of path can fill the stack.
 */
export function walk(traversal: Traversal): MaybePromise<Answer> {
  nameRoute(traversal);
  return resume(traversal);
}

function resume(traversal: Traversal): MaybePromise<Answer> {
  for (;;) {
    const outcome = step(traversal);
    if (outcome instanceof Promise) return outcome.then((answer) => answer ?? resume(traversal));
    if (outcome !== undefined) return outcome;
  }
}

function step(traversal: Traversal): MaybePromise<Answer> {
  const { node } = traversal;
  if (traversal.guardsRun < node.guards.length)
    return andThen(node.guards[traversal.guardsRun++]?.(traversal.place()), checkGuardResult);
  if (node.bound !== undefined) {
    traversal.item = node.bound.item;
    return replaceNode(traversal, node.bound.node);
  }
  if (node.choose !== undefined && !traversal.chosen) {
    traversal.chosen = true;
    return andThen(node.choose(traversal.place()), (choice) =>
      choice === undefined ? undefined : replaceNode(traversal, nodeOf(choice)),
    );
  }
  const { pendingPinnedNode } = traversal;
  if (pendingPinnedNode !== undefined && traversal.index === traversal.pinned?.segments.length) {
    traversal.pendingPinnedNode = undefined;
    return replaceNode(traversal, pendingPinnedNode);
  }
  return route(traversal);
}

// Booleans are refused: a guard that returned `user?.isAdmin` would admit everybody when that is `undefined`.
function checkGuardResult(returned: unknown): Answer {
  if (returned === undefined || isReply(returned) || isResponse(returned)) return returned;
  throw misuse(
    'INVALID_VERDICT',
    'A guard returns nothing to admit a request; to refuse, it throws or returns a reply',
  );
}

function replaceNode(traversal: Traversal, node: TreeNode | undefined): undefined {
  if (node === undefined) throw misuse('INVALID_CHOICE', 'choose() must give a resource or undefined');
  if (traversal.replacements >= MAX_REPLACEMENTS)
    throw misuse('INVALID_CHOICE', 'Resources choose one another in a circle');
  if (node !== traversal.node) traversal.moveTo(node);
  nameRoute(traversal);
}

/** A segment is tried as a static child, then an action, then a dynamic child. */
function route(traversal: Traversal): MaybePromise<Answer> {
  const { node, segments, index } = traversal;
  const segment = segments[index];
  if (segment === undefined) return selectAtTarget(traversal);
  const child = node.children.get(segment);
  if (child !== undefined) {
    traversal.descend(child, segment, false);
    return undefined;
  }

  const action = node.actions.get(segment);
  if (action !== undefined) {
    if (index + 1 < segments.length && !node.catchesAll) return notFound(traversal, 'NO_SUCH_RESOURCE');
    if (traversal.action !== undefined) {
      if (declaresAction(traversal, action)) traversal.query['action'] = traversal.action;
      else soleAction([segment, ...actionNames(traversal)]);
    }
    return select(traversal, action, index + 1);
  }

  const page = index === 0 && segments.length === 1 ? traversal.tree.pages.get(segment) : undefined;
  if (page !== undefined) {
    const { method } = traversal.request;
    return method === 'GET' || method === 'HEAD' ? page(traversal.request) : allowOnly(method, ['GET']);
  }
  if (node.dynamic !== undefined && segment !== '') return load(traversal, node.dynamic);
  return node.catchesAll ? selectAtTarget(traversal) : notFound(traversal, 'NO_SUCH_RESOURCE');
}

function selectAtTarget(traversal: Traversal): MaybePromise<Answer> {
  const { node, index } = traversal;
  let action: string | undefined;
  if (traversal.action !== undefined) {
    if (isActionParameter(traversal, node)) traversal.query['action'] = traversal.action;
    else action = soleAction(actionNames(traversal));
  }
  if (action !== undefined) {
    const operations = node.actions.get(action);
    return operations === undefined
      ? notFound(traversal, 'NO_SUCH_ACTION')
      : select(traversal, operations, index);
  }
  if (traversal.segments.length === 0 && !node.operations.has('GET')) {
    return select(traversal, new Map([['GET', listing(traversal)], ...node.operations]), index);
  }
  return node.operations.size === 0
    ? notFound(traversal, 'NO_SUCH_RESOURCE')
    : select(traversal, node.operations, index);
}

/** `restIndex` is the index of the first segment that is left for the handler. */
function select(traversal: Traversal, operations: Operations, restIndex: number): MaybePromise<Answer> {
  const { method } = traversal.request;
  const operation = operationFor(operations, method);
  return operation === undefined
    ? allowOnly(method, operations.keys())
    : perform(traversal, operation, restIndex);
}
