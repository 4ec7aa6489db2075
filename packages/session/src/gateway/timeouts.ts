import { is } from '@quayside/http-core/options';

export const CONNECT_TIMEOUT = 10_000;
export const IDLE_TIMEOUT = 60_000;

/** A timeout that `Infinity` lifts. */
export const isTimeout = is.either(is.duration, is.oneOf(Infinity));

export function startTimer(timeout: number, expire: () => void): NodeJS.Timeout | undefined {
  return timeout === Infinity ? undefined : setTimeout(expire, timeout);
}
