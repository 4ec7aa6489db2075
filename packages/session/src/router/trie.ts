import type { PathExpression } from './path-expression.ts';
import { PathPattern, segmentEnd, segmentText } from './path-pattern.ts';

export interface Placed {
  /** Grows with each registration. */
  readonly order: number;
  readonly path: PathPattern | PathExpression | undefined;
}

/** A node's lists hold what its ancestors contribute too, so most look-ups end by returning one as it is. */
class Node<Item> {
  readonly literals = new Map<string, Node<Item>>();
  param: Node<Item> | undefined;
  /** What matches a path that ends at this node. */
  here: Item[] = [];
  /** What matches a path that goes on, whatever follows. */
  below: Item[] = [];
}

/** Finds what matches a path in time that depends on the path, not on the number of patterns. It never changes. */
export class Trie<Item extends Placed> {
  readonly #root = new Node<Item>();
  readonly #pathless: readonly Item[];
  readonly #strict: boolean;

  constructor(items: readonly Item[], strict: boolean) {
    this.#strict = strict;
    this.#pathless = items.filter(({ path }) => path === undefined);
    for (const item of items) {
      const pattern = item.path instanceof PathPattern ? item.path : undefined;
      const node = pattern === undefined ? this.#root : grow(this.#root, pattern);
      if (pattern?.reach !== 'exact') node.below.push(item);
      if (pattern?.reach !== 'wildcard' || !strict) node.here.push(item);
    }
    inherit(this.#root, []);
  }

  /** In order: the items whose pattern matches, those with none, and those with an expression, untested. */
  find(path: string): readonly Item[] {
    if (!path.startsWith('/')) return this.#pathless;
    const last = !this.#strict && path.endsWith('/') ? path.length - 1 : path.length;
    return descend(this.#root, path, 1, last);
  }
}

function grow<Item>(root: Node<Item>, pattern: PathPattern): Node<Item> {
  let node = root;
  for (const segment of pattern.segments) {
    if (segment.name === undefined) {
      const child = node.literals.get(segment.text) ?? new Node();
      node.literals.set(segment.text, child);
      node = child;
    } else node = node.param ??= new Node();
  }
  return node;
}

function inherit<Item extends Placed>(node: Node<Item>, above: readonly Item[]): void {
  node.here = merge(above, node.here);
  node.below = merge(above, node.below);
  for (const child of node.literals.values()) inherit(child, node.below);
  if (node.param !== undefined) inherit(node.param, node.below);
}

function descend<Item extends Placed>(node: Node<Item>, path: string, start: number, last: number): Item[] {
  if (start > last) return node.here;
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
function merge<Item extends Placed>(first: readonly Item[], second: readonly Item[]): Item[] {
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
export function positionAfter(items: readonly Placed[], order: number): number {
  const position = items.findIndex((item) => item.order > order);
  return position === -1 ? items.length : position;
}
