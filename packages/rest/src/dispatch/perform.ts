import { type Answer, isReply } from '@quayside/http-core';
import { type Eventually, after } from '../eventually.ts';
import type { Call } from '../tree/context.ts';
import { operationFor } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';
import { type Input, readInput } from './input.ts';
import { pin, unpin } from './pin.ts';
import { isSafe, notAcceptable, respond } from './respond.ts';
import { checkPreconditions, entityTag, notModified, withTag } from './version.ts';
import type { Visit } from './visit.ts';

/**
 * Runs the operation that a request has reached. Whatever can refuse the request does so before
 * the handler runs, and the version is read last, so that no wait comes between it and the handler.
 */
export function perform(visit: Visit, operation: Operation, rest: number): Eventually<Answer> {
  const { request, node, tree } = visit;
  const offers = tree.formats.valueOffers(operation);
  if (!isSafe(request) && offers.accepted(request).length === 0) throw notAcceptable(offers.types);

  return after(readInput(visit, operation), (input) => {
    if (node.version === undefined) return run(visit, operation, input, rest);
    // An action that only reads has a representation of its own, which the version does not describe.
    if (isSafe(request) && operation !== operationFor(node.operations, 'GET')) {
      return run(visit, operation, input, rest);
    }
    return after(node.version(visit.place()), (version) => {
      const tag = entityTag(version, offers.accepted(request)[0]?.type);
      if (checkPreconditions(request, tag) === 'not-modified') return notModified(tag);
      const answer = run(visit, operation, input, rest);
      if (!isSafe(request) || tag === undefined) return answer;
      return after(answer, (settled) => (isReply(settled) ? withTag(settled, tag) : settled));
    });
  });
}

function run(visit: Visit, operation: Operation, input: Input, rest: number): Eventually<Answer> {
  const { request, item, items, ancestors } = visit;
  const call: Call = {
    request,
    item,
    items,
    params: input.params,
    ancestors,
    segments: visit.segments.slice(rest),
    query: input.query as Call['query'],
    body: input.body,
    args: input.args,
    pin: (options) => pin(visit, options),
    unpin: () => unpin(request.connection),
  };
  return after(operation.handler(call), (value) => respond(visit, operation, value));
}
