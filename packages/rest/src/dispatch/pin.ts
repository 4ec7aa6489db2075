import type { Connection, Handler } from '@quayside/http-core';
import { checkOptions, is } from '@quayside/http-core/options';
import { fault } from '../codes.ts';
import { nodeOf } from '../tree/builder.ts';
import type { PinOptions } from '../tree/context.ts';
import { type PinnedPath, type Traversal, splitPath } from './traversal.ts';

const releases = new WeakMap<Connection, () => void>();

/**
 * Gives the connection's later requests to the resource that this one reached. They walk down from
 * the root as usual, so every guard runs, but the items on the way are kept and not loaded again.
 */
export function pin(traversal: Traversal, options: PinOptions = {}): void {
  checkOptions('pin()', options, {
    resource: is.rule('a resource', (value) => nodeOf(value) !== undefined),
    onClose: is.function,
  });
  const { tree, request } = traversal;
  const { connection, base, baseRoute, params } = request;
  if (traversal.pinned !== undefined || releases.has(connection)) {
    throw fault('CONNECTION_PINNED', 'This connection is already pinned');
  }
  const pinned: PinnedPath = {
    segments: traversal.segments.slice(0, traversal.index),
    loaded: traversal.loaded,
    node: nodeOf(options.resource),
  };
  const pinnedPath = [base, ...pinned.segments.map(encodeURIComponent)].join('/') || '/';

  const handler: Handler = (next) => {
    // A pinned handler is called ahead of the mounts, so it takes off their prefix itself.
    const whole = next.base + next.path;
    const path = `${whole}/`.startsWith(`${base}/`) ? whole.slice(base.length) || '/' : undefined;
    if (path === undefined || !startsWith(splitPath(path), pinned.segments)) {
      throw fault('CONNECTION_PINNED', `This connection is pinned to ${pinnedPath}`, {
        extensions: { pinnedTo: pinnedPath },
      });
    }
    return tree.serve(next.with({ base, baseRoute, path, params }), pinned);
  };

  const release = connection.pin(handler);
  const removeCloseListener = connection.onClose(() => options.onClose?.());
  releases.set(connection, () => {
    removeCloseListener();
    release();
  });
}

export function unpin(connection: Connection): void {
  releases.get(connection)?.();
  releases.delete(connection);
}

function startsWith(segments: readonly string[], prefix: readonly string[]): boolean {
  return prefix.every((segment, index) => segment === segments[index]);
}
