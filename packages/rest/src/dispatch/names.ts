import type { Answer } from '@quayside/http-core';
import { fault } from '../codes.ts';
import { type Eventually, after } from '../eventually.ts';
import { type Operation, createOperation } from '../tree/operation.ts';
import type { Visit } from './visit.ts';

type Absence = 'NO_SUCH_RESOURCE' | 'NO_SUCH_ACTION';

/** The 404 of the resource that the visit has reached, which says what does exist there. */
export function notFound(visit: Visit, code: Absence): Eventually<Answer> {
  return after(visit.node.notFound?.(visit.place()), (replacement) => {
    if (replacement !== undefined) return replacement as Answer;
    return after(namesAt(visit), (extensions) => {
      throw fault(code, describe(visit, code), { extensions });
    });
  });
}

function describe({ request, segments, index, action }: Visit, code: Absence): string {
  const here = [request.base, ...segments.slice(0, index)].join('/') || '/';
  if (code === 'NO_SUCH_ACTION') return `${here} has no action "${action}"`;
  if (index === segments.length) return `There is nothing at ${here} itself`;
  return `There is no "${segments.slice(index).join('/')}" in ${here}`;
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
