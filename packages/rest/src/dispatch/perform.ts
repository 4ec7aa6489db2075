import { type Answer, isReply } from '@quayside/http-core';
import { type MaybePromise, andThen } from '../maybe-promise.ts';
import type { Call } from '../tree/context.ts';
import { operationFor } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';
import { type HandlerInput, readInput } from './input.ts';
import { pin, unpin } from './pin.ts';
import { isSafe, mayAccept, notAcceptable, respond } from './respond.ts';
import { answerPreconditions, versionTag, withTag } from './version.ts';
import type { Traversal } from './traversal.ts';

/**
 * Runs the operation that a request has reached. Whatever can refuse the request does so before
 * the handler runs, and the version is read last, so that no wait comes between it and the handler.
 */
export function perform(traversal: Traversal, operation: Operation, restIndex: number): MaybePromise<Answer> {
  const { request, node, tree } = traversal;
  const offers = tree.formats.valueOffers(operation);
  if (!isSafe(request) && !mayAccept(traversal, operation)) throw notAcceptable(offers.types);

  return andThen(readInput(traversal, operation), (input) => {
    if (node.version === undefined) return run(traversal, operation, input, restIndex);
    // An action that only reads has a representation of its own, which the version does not describe.
    if (isSafe(request) && operation !== operationFor(node.operations, 'GET')) {
      return run(traversal, operation, input, restIndex);
    }
    return andThen(node.version(traversal.place()), (version) => {
      const tag = versionTag(version, offers.accepted(request)[0]?.type);
      const notModified = answerPreconditions(request, tag);
      if (notModified !== undefined) return notModified;
      const answer = run(traversal, operation, input, restIndex);
      if (!isSafe(request) || tag === undefined) return answer;
      return andThen(answer, (settled) => (isReply(settled) ? withTag(settled, tag) : settled));
    });
  });
}

function run(
  traversal: Traversal,
  operation: Operation,
  input: HandlerInput,
  restIndex: number,
): MaybePromise<Answer> {
  const { request, item, items, ancestors } = traversal;
  const call: Call = {
    request,
    item,
    items,
    params: input.params,
    ancestors,
    segments: traversal.segments.slice(restIndex),
    query: input.query as Call['query'],
    body: input.body,
    args: input.args,
    pin: (options) => pin(traversal, options),
    unpin: () => unpin(request.connection),
  };
  return andThen(operation.handler(call), (value) => respond(traversal, operation, value));
}
