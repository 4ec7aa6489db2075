import { type Answer, type HttpRequest, decodeSegment } from '@quayside/http-core';
import { fault } from '../codes.ts';
import type { Eventually } from '../eventually.ts';
import type { FormatTable } from '../formats/table.ts';
import { type Members, gatherMembers } from '../members.ts';
import { IdleClock } from '../streams/idle-clock.ts';
import type { Place } from '../tree/context.ts';
import type { TreeNode } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';

/** What one call of `rest()` made of its arguments. */
export interface Tree {
  readonly root: TreeNode;
  readonly formats: FormatTable;
  readonly idleTimeout: number;
  readonly maxValues: number;
  /** The document and the viewer, by the segment that names them below the root. */
  readonly pages: ReadonlyMap<string, (request: HttpRequest) => Eventually<Answer>>;
  serve(request: HttpRequest, pinned?: Pinned): Eventually<Answer>;
}

/** What a pinned connection remembers of the request that pinned it. */
export interface Pinned {
  readonly segments: readonly string[];
  /** What each loader on the way found, by the index of its segment. */
  readonly loaded: readonly unknown[];
  readonly node: TreeNode | undefined;
}

/** A body that was read before the loaders ran, so that they could be given the arguments. */
export interface EarlyRead {
  readonly maxBodySize: number | undefined;
  value?: unknown;
  failure?: { readonly error: unknown };
}

/** One request on its way down the tree. */
export class Visit {
  readonly tree: Tree;
  readonly request: HttpRequest;
  readonly pinned: Pinned | undefined;
  readonly segments: readonly string[];
  /** The query as it was sent, without `action`. */
  readonly query: Members;
  readonly action: string | undefined;

  node: TreeNode;
  /** The index of the first segment that has not been taken. */
  index = 0;
  /** How many of the node's guards have run. */
  guarded = 0;
  /** Whether the node's `choose` has run. */
  chosen = false;
  /** How many resources have stood in for one another since the last segment. */
  standIns = 0;
  /** The resource that a pin puts at the end of its path, until it has been put there. */
  awaited: TreeNode | undefined;

  item: unknown;
  readonly items: Members = {};
  readonly params: Members = {};
  readonly ancestors: unknown[] = [];
  readonly loaded: unknown[] = [];
  early: EarlyRead | undefined;
  #clock: IdleClock | undefined;

  constructor(tree: Tree, request: HttpRequest, pinned?: Pinned) {
    this.tree = tree;
    this.request = request;
    this.pinned = pinned;
    this.awaited = pinned?.node;
    this.node = tree.root;
    this.segments = splitPath(request.path);
    if (request.search === '') {
      this.query = {};
      return;
    }
    const { action, ...query } = gatherMembers(request.query);
    this.query = query;
    this.action = action === undefined ? undefined : soleAction([action].flat() as string[]);
  }

  /** Puts another resource where the present one stands. */
  enter(node: TreeNode): void {
    this.node = node;
    this.guarded = 0;
    this.chosen = false;
    this.standIns++;
  }

  /** Takes one segment. */
  descend(node: TreeNode): void {
    this.enter(node);
    this.standIns = 0;
    this.index++;
  }

  place(): Place {
    const { request, item, items, params, ancestors } = this;
    return { request, item, items, params, ancestors, segments: this.segments.slice(this.index) };
  }

  clock({ options }: Operation): IdleClock {
    return (this.#clock ??= new IdleClock(options.idleTimeout ?? this.tree.idleTimeout, this.request));
  }
}

/** The decoded segments. A trailing slash adds none. */
export function splitPath(path: string): string[] {
  const segments: string[] = [];
  // For a string that it has not seen before, `split` is several times slower than this.
  for (let start = 1; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash === -1 ? path.length : slash;
    segments.push(decodeSegment(path.slice(start, end)));
    start = end + 1;
  }
  return segments;
}

/** The one action that a request names, however many times it does. */
export function soleAction(names: readonly string[]): string | undefined {
  const [name, other] = new Set(names.filter((each) => each !== ''));
  if (other !== undefined) throw fault('AMBIGUOUS_ACTION', 'The request names more than one action');
  return name;
}
