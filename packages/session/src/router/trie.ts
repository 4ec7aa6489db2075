import type { PathExpression } from './path-expression.ts';
import { PathPattern, segmentEnd, segmentText } from './path-pattern.ts';

export interface TrieItem {
  /** Grows with each registration. */
  readonly order: number;
  readonly path: PathPattern | PathExpression | undefined;
}

/** A node's lists include the prefix matches of its ancestors, so most look-ups return one list with no merging. */
class TrieNode<Item> {
  readonly literals = new Map<string, TrieNode<Item>>();
  param: TrieNode<Item> | undefined;
  /** What matches a path that ends at this node. */
  exact: Item[] = [];
  /** What matches a path that goes on, whatever follows. */
  below: Item[] = [];
}

/** Finds what matches a path in time that depends on the path, not on the number of patterns. It never changes. */
export class PathTrie<Item extends TrieItem> {
  readonly #root = new TrieNode<Item>();
  readonly #pathless: readonly Item[];
  readonly #strict: boolean;

  constructor(items: readonly Item[], strict: boolean) {
    this.#strict = strict;
    this.#pathless = items.filter(({ path }) => path === undefined);
    for (const item of items) {
      const pattern = item.path instanceof PathPattern ? item.path : undefined;
      const node = pattern === undefined ? this.#root : insertPattern(this.#root, pattern);
      if (pattern?.kind !== 'exact') node.below.push(item);
      if (pattern?.kind !== 'wildcard' || !strict) node.exact.push(item);
    }
    inherit(this.#root, []);
  }

  /** In order of registration: items whose pattern matches, items with no path, and every regular expression, untested. */
  find(path: string): readonly Item[] {
    if (!path.startsWith('/')) return this.#pathless;
    const last = !this.#strict && path.endsWith('/') ? path.length - 1 : path.length;
    return descend(this.#root, path, 1, last);
  }
}

function insertPattern<Item>(root: TrieNode<Item>, pattern: PathPattern): TrieNode<Item> {
  let node = root;
  for (const segment of pattern.segments) {
    if (segment.name === undefined) {
      const child = node.literals.get(segment.text) ?? new TrieNode();
      node.literals.set(segment.text, child);
      node = child;
    } else node = node.param ??= new TrieNode();
  }
  return node;
}

function inherit<Item extends TrieItem>(node: TrieNode<Item>, above: readonly Item[]): void {
  node.exact = merge(above, node.exact);
  node.below = merge(above, node.below);
  for (const child of node.literals.values()) inherit(child, node.below);
  if (node.param !== undefined) inherit(node.param, node.below);
}

function descend<Item extends TrieItem>(
  node: TrieNode<Item>,
  path: string,
  start: number,
  last: number,
): Item[] {
  if (start > last) return node.exact;
  const end = segmentEnd(path, start);
  const text = node.literals.size === 0 ? undefined : segmentText(path.slice(start, end));
  const literal = text === undefined ? undefined : node.literals.get(text);
  const param = end > start ? node.param : undefined;
  if (literal !== undefined && param !== undefined) {
    return merge(descend(literal, path, end + 1, last), descend(param, path, end + 1, last));
  }
  const child = literal ?? param;
  return child === undefined ? node.below : descend(child, path, end + 1, last);
}

/** The union of two lists that are each in order. */
function merge<Item extends TrieItem>(first: readonly Item[], second: readonly Item[]): Item[] {
  const merged: Item[] = [];
  for (let i = 0, j = 0; ;) {
    const a = first[i];
    const b = second[j];
    const least = a === undefined || (b !== undefined && b.order < a.order) ? b : a;
    if (least === undefined) return merged;
    merged.push(least);
    if (least === a) i++;
    if (least === b) j++;
  }
}

/** Where to go on in a list that `find` gave, after the item of this order. */
export function positionAfter(items: readonly TrieItem[], order: number): number {
  const position = items.findIndex((item) => item.order > order);
  return position === -1 ? items.length : position;
}
