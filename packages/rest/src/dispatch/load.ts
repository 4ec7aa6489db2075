import type { Answer } from '@quayside/http-core';
import { type Eventually, after } from '../eventually.ts';
import { bytes, ndjson, text } from '../formats/built-in.ts';
import type { Format } from '../formats/format.ts';
import { convert } from '../schema/convert.ts';
import { invalidInput } from '../schema/issues.ts';
import { type DynamicChild, type TreeNode, operationFor } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';
import { mergeArgs } from './args.ts';
import { limited, readContent } from './content.ts';
import { notFound } from './names.ts';
import type { EarlyRead, Visit } from './visit.ts';

/** Takes the next segment as a dynamic child. Gives `undefined` when the walk goes on. */
export function load(visit: Visit, child: DynamicChild): Eventually<Answer> {
  if (visit.early === undefined && visit.request.hasBody) {
    const reading = readEarly(visit);
    if (reading !== undefined) return reading;
  }
  const segment = visit.segments[visit.index];
  const { schema } = child;
  if (schema === undefined) return find(visit, child, segment);
  return after(schema.validate(convert(segment, schema.shape, visit.request.limits.maxDepth)), (verdict) => {
    if (verdict.issues !== undefined) throw invalidInput([['params', verdict, [child.name]]]);
    return find(visit, child, verdict.value);
  });
}

function find(visit: Visit, child: DynamicChild, key: unknown): Eventually<Answer> {
  const { request, item, items, params, ancestors, index, pinned } = visit;
  const found =
    pinned?.loaded[index] ??
    child.load(key, {
      request,
      item,
      items,
      params,
      ancestors,
      segments: visit.segments.slice(index + 1),
      args: mergeArgs(visit.early?.value, visit.query),
    });
  return after(found, (next) => {
    if (next === undefined || next === null) return notFound(visit, 'NO_SUCH_RESOURCE');
    if (item !== undefined) ancestors.push(item);
    visit.item = items[child.name] = visit.loaded[index] = next;
    params[child.name] = key;
    visit.descend(child.node);
    return undefined;
  });
}

/**
 * A loader is given the body among its arguments, so the body is read before the first one runs.
 * A fault in it is kept for later: a missing resource or a guard has the first word.
 */
function readEarly(visit: Visit): Promise<undefined> | undefined {
  const { request, tree } = visit;
  const foreseen = foresee(visit);
  const operation = foreseen === 'unknown' ? undefined : foreseen;
  if (foreseen === undefined || operation?.stream !== undefined) return undefined;
  const format = tree.formats.readerFor(request, operation);
  if (format === undefined || !canHoldArgs(format)) return undefined;
  const early: EarlyRead = (visit.early = { maxBodySize: operation?.maxBodySize });
  return readContent(limited(request, operation), format).then(
    (value) => void (early.value = value),
    (error: unknown) => void (early.failure = { error }),
  );
}

function canHoldArgs(format: Format): boolean {
  return format !== ndjson && format !== bytes && format !== text;
}

/** The operation that the request will reach if every loader finds its item. */
function foresee(visit: Visit): Operation | 'unknown' | undefined {
  const { segments, action, request } = visit;
  if (visit.awaited !== undefined) return 'unknown';
  let node: TreeNode = visit.node;
  for (let index = visit.index; index < segments.length; index++) {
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
  return operationFor(action === undefined ? node.operations : node.actions.get(action), request.method);
}
