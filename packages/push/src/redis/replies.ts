import { ErrorReply } from '@redis/client';
import { type Failure, failure } from '../errors.ts';

// Redis 6 puts words of its own before the error of a command in a script, and then a dash.
const PASSING = /(?:^|-)(?:READONLY|MASTERDOWN|LOADING|CLUSTERDOWN|TRYAGAIN|BUSY|MOVED|ASK) /;
const LASTING = /(?:^|-)(?:OOM|MISCONF|NOREPLICAS|NOPERM|NOAUTH|WRONGTYPE) /;
const WRONG_SERVER = /(?:^|-)(?:READONLY|MASTERDOWN|UNBLOCKED|NOAUTH) /;

const matches = (pattern: RegExp, error: unknown): boolean =>
  error instanceof ErrorReply && pattern.test(error.message);

/** Redis did not run the command, for a reason that a failover or a short wait mends. */
export const isPassingRefusal = (error: unknown): boolean => matches(PASSING, error);

/** Whether a connection that gave this error is of no more use: it is broken, or leads to a former primary. */
export const spoilsConnection = (error: unknown): boolean =>
  !(error instanceof ErrorReply) || matches(WRONG_SERVER, error);

export const unreachable = (cause: unknown): Failure =>
  unavailable('Not stored: Redis cannot be reached', cause);

/** The failure of a command that was sent. */
export function unconfirmed(cause: unknown): Failure {
  return matches(LASTING, cause) || isPassingRefusal(cause)
    ? unavailable('Not stored: Redis refused it', cause)
    : unavailable('Perhaps not stored: Redis did not confirm it', cause);
}

/** The same failure, for a caller that had nothing to store. */
export function rethrowForRead(error: Failure): never {
  throw error.cause === undefined ? error : unavailable('Redis is not available', error.cause);
}

export const closedEarly = (): Failure =>
  failure('HUB_CLOSED', 'Not stored: the hub was closed before Redis could be reached');

export const backlogFull = (limit: number): Failure =>
  failure('BACKPLANE_FULL', `Not stored: over ${limit} bytes already wait for Redis`);

function unavailable(what: string, cause: unknown): Failure {
  // A name with several addresses fails with an AggregateError, which has a code but no message.
  const { message, code } = cause as NodeJS.ErrnoException;
  return failure('BACKPLANE_UNAVAILABLE', `${what} (${message || code})`, { cause });
}
