import type { Answer } from '@quayside/http-core';
import { fault } from '../codes.ts';
import { type MaybePromise, andThen } from '../maybe-promise.ts';
import { type Operation, createOperation } from '../tree/operation.ts';
import { actionNames } from './action.ts';
import type { Traversal } from './traversal.ts';

type NotFoundCode = 'NO_SUCH_RESOURCE' | 'NO_SUCH_ACTION';

/** The 404 of the resource that the request has reached, which lists what does exist there. */
export function notFound(traversal: Traversal, code: NotFoundCode): MaybePromise<Answer> {
  return andThen(traversal.node.notFound?.(traversal.place()), (replacement) => {
    if (replacement !== undefined) return replacement as Answer;
    return andThen(namesAt(traversal), (extensions) => {
      throw fault(code, describe(traversal, code), { extensions });
    });
  });
}

function describe(traversal: Traversal, code: NotFoundCode): string {
  const { request, segments, index } = traversal;
  const here = [request.base, ...segments.slice(0, index)].join('/') || '/';
  if (code === 'NO_SUCH_ACTION') return `${here} has no action "${actionNames(traversal)[0]}"`;
  if (index === segments.length) return `There is nothing at ${here} itself`;
  return `There is no "${segments.slice(index).join('/')}" in ${here}`;
}

/** What answers GET on a root that has no handler for it. */
export function listing(traversal: Traversal): Operation {
  return createOperation('rest()', [() => namesAt(traversal)]);
}

function namesAt(traversal: Traversal): MaybePromise<Record<'children' | 'actions', readonly string[]>> {
  const { node } = traversal;
  return andThen(node.names?.(traversal.place()), (names) => ({
    children: names?.children ?? [...node.children.keys()],
    actions: names?.actions ?? [...node.actions.keys()],
  }));
}
