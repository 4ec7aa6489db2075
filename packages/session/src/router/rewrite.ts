import { type HttpRequest, decodeSegment } from '@quayside/http-core';
import { fault, misuse } from '@quayside/http-core/host';
import { PathExpression } from './path-expression.ts';
import type { PathPattern } from './path-pattern.ts';
import { type TrieItem, type PathTrie, positionAfter } from './trie.ts';

type Pattern = PathPattern | PathExpression;

export interface Rewrite extends TrieItem {
  readonly path: Pattern;
  /** The new path, perhaps with a query, or `undefined` to leave the request as it is. */
  readonly target: (request: HttpRequest) => string | undefined;
}

const PLACEHOLDER = /(?<=[/=]):([A-Za-z_]\w*)|\$(\d+)|\*/g;
const DOT_SEGMENT = /^[^?]*\/\.\.?(?:[/?]|$)/;

export function createRewrite(path: Pattern, to: unknown, order: number): Rewrite {
  if (typeof to === 'function') return { order, path, target: computed(path, to as Rewrite['target']) };
  if (typeof to === 'string' && to.startsWith('/')) return { order, path, target: templated(path, to) };
  throw misuse(
    'INVALID_OPTION',
    `The rewrite of ${path.source} needs a path that begins with "/", or a function`,
  );
}

function computed(pattern: Pattern, compute: Rewrite['target']): Rewrite['target'] {
  return (request) => {
    const params = { ...request.params };
    pattern.capture(request.path, params);
    const target: unknown = compute(request.with({ params }));
    if (target === undefined || typeof target === 'string') return target;
    throw misuse(
      'INVALID_ANSWER',
      `The rewrite of ${pattern.source} must give a string or undefined, at once`,
    );
  };
}

function templated(pattern: Pattern, template: string): Rewrite['target'] {
  for (const [found, name, number] of template.matchAll(PLACEHOLDER)) {
    if (pattern.names.includes(name ?? number ?? found)) continue;
    throw misuse(
      'INVALID_OPTION',
      `The rewrite to ${template} uses "${found}", which ${pattern.source} lacks`,
    );
  }
  const queryStart = template.includes('?') ? template.indexOf('?') : template.length;
  return ({ path }) => {
    const values: Record<string, string> = {};
    pattern.capture(path, values, 'raw');
    const fill = (
      found: string,
      name: string | undefined,
      number: string | undefined,
      at: number,
    ): string => {
      const value = values[name ?? number ?? found] ?? '';
      // Whatever the client wrote stays one value: it can neither begin the query nor add to it.
      return at < queryStart ? value.replaceAll('?', '%3F') : encodeURIComponent(decodeSegment(value));
    };
    const target = template.replace(PLACEHOLDER, fill);
    // A group can take `..` from within a segment, which would climb out of the template's path.
    if (DOT_SEGMENT.test(target)) throw fault('INVALID_TARGET', 'A value in the path cannot be "." or ".."');
    return target;
  };
}

/** Applies the rewrites in order. Each sees what the earlier ones made and runs at most once, so none can loop. */
export function applyRewrites(rewrites: PathTrie<Rewrite>, request: HttpRequest, after = -1): HttpRequest {
  const found = rewrites.find(request.path);
  for (let position = positionAfter(found, after); position < found.length; position++) {
    const { path, target, order } = found[position] as Rewrite;
    if (path instanceof PathExpression && !path.matches(request.path)) continue;
    const result = target(request);
    if (result !== undefined) return applyRewrites(rewrites, retarget(request, result), order);
  }
  return request;
}

function retarget(request: HttpRequest, target: string): HttpRequest {
  const mark = target.indexOf('?');
  if (mark === -1) return request.with({ path: target });
  // The rewrite's own values come first, so that `query.get` gives them and not the client's.
  const search = target.slice(mark) + request.search.replace('?', '&');
  return request.with({ path: target.slice(0, mark), search });
}
