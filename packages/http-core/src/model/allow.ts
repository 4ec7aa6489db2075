import { HttpError } from './http-error.ts';
import { type Reply, reply } from './reply.ts';

/**
 * The automatic reply for a target that exists but has no handler for this method: 204 for OPTIONS
 * and 405 otherwise, with `Allow`. It is provisional, so a later route may still answer.
 *
 * @example
 * if (request.method !== 'GET' && request.method !== 'HEAD') return allowOnly(request.method, ['GET']);
 */
export function allowOnly(method: string, allowed: Iterable<string>): Reply {
  const methods = new Set<string>();
  for (const each of allowed) {
    if (each !== 'OPTIONS') methods.add(each);
    if (each === 'GET') methods.add('HEAD');
  }
  const headers = { Allow: [...methods, 'OPTIONS'].join(', ') };
  const answer =
    method === 'OPTIONS'
      ? reply(null, { status: 204 })
      : new HttpError(405, `${method} is not allowed here`).toReply();
  return answer.with({ headers, provisional: true });
}
