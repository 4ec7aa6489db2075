import type { Answer } from '@quayside/http-core';
import { type MaybePromise, andThen, isThenable } from '../maybe-promise.ts';
import { bytes, ndjson, text } from '../formats/built-in.ts';
import { wholeFile } from '../formats/file.ts';
import type { Format } from '../formats/format.ts';
import { convert } from '../schema/convert.ts';
import { invalidInput } from '../schema/issues.ts';
import { type DynamicChild, type TreeNode, operationFor } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';
import { actionNames, isActionParameter } from './action.ts';
import { mergeArgs } from './args.ts';
import { withBodyLimit, parseBody } from './body.ts';
import { notFound } from './not-found.ts';
import type { PrereadBody, Traversal } from './traversal.ts';

/** Takes the next segment as a dynamic child. Gives `undefined` when the walk goes on. */
export function load(traversal: Traversal, child: DynamicChild): MaybePromise<Answer> {
  if (traversal.preread === undefined && traversal.request.hasBody) {
    const reading = prereadBody(traversal);
    if (reading !== undefined) return reading;
  }
  const segment = traversal.segments[traversal.index];
  const { schema } = child;
  if (schema === undefined) return find(traversal, child, segment);
  const origin = { part: 'params', notation: 'fields', at: [child.name] } as const;
  return andThen(
    schema.validate(convert(segment, schema.shape, origin, traversal.request.limits.maxDepth)),
    (validation) => {
      if (validation.issues !== undefined) throw invalidInput([['params', validation, [child.name]]]);
      return find(traversal, child, validation.value);
    },
  );
}

function find(traversal: Traversal, child: DynamicChild, key: unknown): MaybePromise<Answer> {
  const { request, item, items, params, ancestors, index, pinned } = traversal;
  const found =
    pinned?.loaded[index] ??
    child.load(key, {
      request,
      item,
      items,
      params,
      ancestors,
      segments: traversal.segments.slice(index + 1),
      args: mergeArgs(traversal.preread?.value, traversal.query),
    });
  if (!isThenable(found)) return enter(traversal, child, key, found);
  return andThen(found, (next) => enter(traversal, child, key, next));
}

function enter(
  traversal: Traversal,
  child: DynamicChild,
  key: unknown,
  found: unknown,
): MaybePromise<Answer> {
  if (found === undefined || found === null) return notFound(traversal, 'NO_SUCH_RESOURCE');
  if (traversal.item !== undefined) traversal.ancestors.push(traversal.item);
  traversal.item = traversal.items[child.name] = traversal.loaded[traversal.index] = found;
  traversal.params[child.name] = key;
  traversal.descend(child.node, child.name, true);
  return undefined;
}

/**
 * Reads the body before the first loader runs, because a loader's `args` include it. An error in the body is
 * stored and thrown later, so that a 404 or a guard's refusal takes precedence.
 */
function prereadBody(traversal: Traversal): Promise<undefined> | undefined {
  const { request, tree } = traversal;
  const predicted = predictOperation(traversal);
  const operation = predicted === 'unknown' ? undefined : predicted;
  if (predicted === undefined || operation?.stream !== undefined) return undefined;
  const format = tree.formats.readerFor(request, operation);
  if (format === undefined || !canHoldArgs(format)) return undefined;
  const preread: PrereadBody = (traversal.preread = { operation, format, value: undefined });
  return parseBody(withBodyLimit(request, operation), format).then(
    (value) => void (preread.value = value),
    (error: unknown) => void (preread.failure = { error }),
  );
}

function canHoldArgs(format: Format): boolean {
  return format !== ndjson && format !== bytes && format !== text && format !== wholeFile;
}

/**
 * The operation that the request will reach if every loader finds its item. It is `'unknown'` where a
 * `choose` or a pin decides, and `undefined` where the path leads to none.
 */
function predictOperation(traversal: Traversal): Operation | 'unknown' | undefined {
  const { segments, request } = traversal;
  if (traversal.pendingPinnedNode !== undefined) return 'unknown';
  let node: TreeNode = traversal.node;
  for (let index = traversal.index; index < segments.length; index++) {
    const segment = segments[index] ?? '';
    const child = node.children.get(segment);
    if (child === undefined && node.actions.has(segment)) {
      return operationFor(node.actions.get(segment), request.method);
    }
    const next = child ?? node.dynamic?.node;
    if (next === undefined && node.catchesAll) break;
    if (next === undefined) return undefined;
    node = next.bound?.node ?? next;
    if (node.choose !== undefined) return 'unknown';
  }
  const [action] =
    traversal.action === undefined || isActionParameter(traversal, node) ? [] : actionNames(traversal);
  return operationFor(action === undefined ? node.operations : node.actions.get(action), request.method);
}
