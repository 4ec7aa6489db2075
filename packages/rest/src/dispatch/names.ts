import type { Answer } from '@quayside/http-core';
import { fault } from '../codes.ts';
import { type Eventually, after } from '../eventually.ts';
import { type Operation, createOperation } from '../tree/operation.ts';
import type { Visit } from './visit.ts';

const DETAILS = {
  NO_SUCH_RESOURCE: 'There is no such resource',
  NO_SUCH_ACTION: 'This resource has no such action',
} as const;

/** The 404 of the resource that the visit has reached, which says what does exist there. */
export function notFound(visit: Visit, code: keyof typeof DETAILS): Eventually<Answer> {
  return after(visit.node.notFound?.(visit.place()), (replacement) => {
    if (replacement !== undefined) return replacement as Answer;
    return after(namesAt(visit), (extensions) => {
      throw fault(code, DETAILS[code], { extensions });
    });
  });
}

/** What answers GET on a root that has no handler for it. */
export function listing(visit: Visit): Operation {
  return createOperation('rest()', [() => namesAt(visit)]);
}

function namesAt(visit: Visit): Eventually<Record<'children' | 'actions', readonly string[]>> {
  const { node } = visit;
  return after(node.names?.(visit.place()), (names) => ({
    children: names?.children ?? [...node.children.keys()],
    actions: names?.actions ?? [...node.actions.keys()],
  }));
}
