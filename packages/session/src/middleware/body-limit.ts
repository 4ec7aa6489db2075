import type { BodyLimits, Middleware } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { checkOptions, is } from '@quayside/http-core/options';

/**
 * Replaces the server's limits on a body. A number is the most bytes, whether read whole or streamed.
 * They are enforced by the read, so a later `bodyLimit` can raise what an earlier one has lowered.
 *
 * @example
 * app.post('/avatar', bodyLimit(512 * 1024), saveAvatar);
 */
export function bodyLimit(limit: number | Partial<BodyLimits>): Middleware {
  if (typeof limit !== 'number' && typeof limit !== 'object') {
    throw misuse('INVALID_OPTION', 'bodyLimit() takes a number of bytes, or an object of limits');
  }
  const limits = typeof limit === 'number' ? { maxBodySize: limit, maxStreamSize: limit } : limit;
  checkOptions('bodyLimit()', limits, {
    maxBodySize: is.limit,
    maxStreamSize: is.limit,
    maxDepth: is.integer(1),
  });
  return (request, next) => next(request.with({ limits }));
}
