import { type Answer, type HttpRequest, decodeSegment } from '@quayside/http-core';
import type { MaybePromise } from '../maybe-promise.ts';
import type { Format } from '../formats/format.ts';
import type { FormatTable } from '../formats/table.ts';
import { type Members, gatherMembers } from '../members.ts';
import { IdleTimer } from '../streams/idle-timer.ts';
import type { Place } from '../tree/context.ts';
import type { TreeNode } from '../tree/node.ts';
import type { Operation } from '../tree/operation.ts';

/** A resource tree with its settings, as one call of `rest()` made it. */
export interface Tree {
  readonly root: TreeNode;
  readonly formats: FormatTable;
  readonly idleTimeout: number;
  readonly heartbeatInterval: number | undefined;
  readonly maxValues: number;
  /** The document and the viewer, by the segment that names them below the root. */
  readonly pages: ReadonlyMap<string, (request: HttpRequest) => MaybePromise<Answer>>;
  serve(request: HttpRequest, pinned?: PinnedPath): MaybePromise<Answer>;
}

/** What a pinned connection remembers of the request that pinned it. */
export interface PinnedPath {
  readonly segments: readonly string[];
  /** What each loader on the way found, by the index of its segment. */
  readonly loaded: readonly unknown[];
  readonly node: TreeNode | undefined;
}

/** A body that was read before the loaders ran, so that they could be given the arguments. */
export interface PrereadBody {
  /** The operation that it was read for, if that was known. */
  readonly operation: Operation | undefined;
  readonly format: Format;
  value?: unknown;
  failure?: { readonly error: unknown };
}

/** The state of one request's walk down the resource tree: where it is, and what has been loaded. */
export class Traversal {
  readonly tree: Tree;
  readonly request: HttpRequest;
  readonly pinned: PinnedPath | undefined;
  readonly segments: readonly string[];
  /** The query as it was sent. It has `action` only once that has turned out to be a parameter. */
  readonly query: Members;
  readonly action: string | string[] | undefined;

  node: TreeNode;
  /** The index of the first segment that has not been taken. */
  index = 0;
  /** The pattern of the segments that have been taken, after that of the mounts: `/api/items/:id`. */
  pattern: string;
  /** How many of the node's guards have run. */
  guardsRun = 0;
  /** Whether the node's `choose` has run. */
  chosen = false;
  /** How often `choose`, `for` or a pin has replaced the node since the last segment. */
  replacements = 0;
  /** The `resource` option of `pin()`, until it has replaced the node at the end of the pinned path. */
  pendingPinnedNode: TreeNode | undefined;

  item: unknown;
  readonly items: Members = {};
  readonly params: Members = {};
  readonly ancestors: unknown[] = [];
  readonly loaded: unknown[] = [];
  preread: PrereadBody | undefined;
  #idleTimer: IdleTimer | undefined;

  constructor(tree: Tree, request: HttpRequest, pinned?: PinnedPath) {
    this.tree = tree;
    this.request = request;
    this.pinned = pinned;
    this.pendingPinnedNode = pinned?.node;
    this.node = tree.root;
    this.pattern = request.baseRoute ?? request.base;
    this.segments = splitPath(request.path);
    if (request.search === '') {
      this.query = {};
      return;
    }
    this.query = gatherMembers(request.query);
    if (!Object.hasOwn(this.query, 'action')) return;
    const { action, ...query } = this.query;
    this.query = query;
    this.action = action as Traversal['action'];
  }

  /** Replaces the current node, and consumes no segment. */
  moveTo(node: TreeNode): void {
    this.node = node;
    this.guardsRun = 0;
    this.chosen = false;
    this.replacements++;
  }

  /** Moves to a child, and consumes one segment, for which `name` stands in the pattern. */
  descend(node: TreeNode, name: string, isDynamic: boolean): void {
    this.pattern = node.pattern.below(this.pattern, name, isDynamic);
    this.moveTo(node);
    this.replacements = 0;
    this.index++;
  }

  place(): Place {
    const { request, item, items, params, ancestors } = this;
    return { request, item, items, params, ancestors, segments: this.segments.slice(this.index) };
  }

  idleTimer({ options }: Operation): IdleTimer {
    return (this.#idleTimer ??= new IdleTimer(options.idleTimeout ?? this.tree.idleTimeout, this.request));
  }
}

/** The decoded segments. A trailing slash adds none. */
export function splitPath(path: string): string[] {
  const segments: string[] = [];
  const isEncoded = path.includes('%');
  // For a string that it has not seen before, `split` is several times slower than this.
  for (let start = 1; start < path.length;) {
    const slash = path.indexOf('/', start);
    const end = slash === -1 ? path.length : slash;
    const segment = path.slice(start, end);
    segments.push(isEncoded ? decodeSegment(segment) : segment);
    start = end + 1;
  }
  return segments;
}
