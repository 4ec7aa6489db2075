import { type Answer, allowOnly, isReply } from '@quayside/http-core';
import { misuse } from '../codes.ts';
import { type Eventually, after } from '../eventually.ts';
import { nodeOf } from '../tree/builder.ts';
import { type Operations, type TreeNode, operationFor } from '../tree/node.ts';
import { load } from './load.ts';
import { listing, notFound } from './names.ts';
import { perform } from './perform.ts';
import { isResponse } from './respond.ts';
import { type Visit, soleAction } from './visit.ts';

const MAX_STAND_INS = 64;

/**
 * Takes a request down the tree, one step at a time: a step gives the answer, or `undefined` when
 * there is more to do. It is a loop, so no depth of path can fill the stack.
 */
export function walk(visit: Visit): Eventually<Answer> {
  for (;;) {
    const outcome = step(visit);
    if (outcome instanceof Promise) return outcome.then((answer) => answer ?? walk(visit));
    if (outcome !== undefined) return outcome;
  }
}

function step(visit: Visit): Eventually<Answer> {
  const { node } = visit;
  if (visit.guarded < node.guards.length)
    return after(node.guards[visit.guarded++]?.(visit.place()), toVerdict);
  if (node.bound !== undefined) {
    visit.item = node.bound.item;
    return standIn(visit, node.bound.node);
  }
  if (node.choose !== undefined && !visit.chosen) {
    visit.chosen = true;
    return after(node.choose(visit.place()), (choice) =>
      choice === undefined ? undefined : standIn(visit, nodeOf(choice)),
    );
  }
  const { awaited } = visit;
  if (awaited !== undefined && visit.index === visit.pinned?.segments.length) {
    visit.awaited = undefined;
    return standIn(visit, awaited);
  }
  return route(visit);
}

// A guard that returns a condition would let everybody in on the day that it is `undefined`.
function toVerdict(verdict: unknown): Answer {
  if (verdict === undefined || isReply(verdict) || isResponse(verdict)) return verdict;
  throw misuse(
    'INVALID_VERDICT',
    'A guard returns nothing to admit a request; to refuse, it throws or returns a reply',
  );
}

function standIn(visit: Visit, node: TreeNode | undefined): undefined {
  if (node === undefined) throw misuse('INVALID_CHOICE', 'choose() must give a resource or undefined');
  if (visit.standIns >= MAX_STAND_INS)
    throw misuse('INVALID_CHOICE', 'Resources choose one another in a circle');
  if (node !== visit.node) visit.enter(node);
}

/** A segment is tried as a static child, then an action, then a dynamic child. */
function route(visit: Visit): Eventually<Answer> {
  const { node, segments, index } = visit;
  const segment = segments[index];
  if (segment === undefined) return arrive(visit);
  const child = node.children.get(segment);
  if (child !== undefined) {
    visit.descend(child);
    return undefined;
  }

  const action = node.actions.get(segment);
  if (action !== undefined) {
    if (index + 1 < segments.length && !node.catchesAll) return notFound(visit, 'NO_SUCH_RESOURCE');
    if (visit.action !== undefined) soleAction([segment, visit.action]);
    return select(visit, action, index + 1);
  }

  const page = index === 0 && segments.length === 1 ? visit.tree.pages.get(segment) : undefined;
  if (page !== undefined) {
    const { method } = visit.request;
    return method === 'GET' || method === 'HEAD' ? page(visit.request) : allowOnly(method, ['GET']);
  }
  if (node.dynamic !== undefined && segment !== '') return load(visit, node.dynamic);
  return node.catchesAll ? arrive(visit) : notFound(visit, 'NO_SUCH_RESOURCE');
}

function arrive(visit: Visit): Eventually<Answer> {
  const { node, action, index } = visit;
  if (action !== undefined) {
    const operations = node.actions.get(action);
    return operations === undefined ? notFound(visit, 'NO_SUCH_ACTION') : select(visit, operations, index);
  }
  if (visit.segments.length === 0 && !node.operations.has('GET')) {
    return select(visit, new Map([['GET', listing(visit)], ...node.operations]), index);
  }
  return node.operations.size === 0
    ? notFound(visit, 'NO_SUCH_RESOURCE')
    : select(visit, node.operations, index);
}

/** `rest` is the index of the first segment that is left for the handler. */
function select(visit: Visit, operations: Operations, rest: number): Eventually<Answer> {
  const { method } = visit.request;
  const operation = operationFor(operations, method);
  return operation === undefined ? allowOnly(method, operations.keys()) : perform(visit, operation, rest);
}
