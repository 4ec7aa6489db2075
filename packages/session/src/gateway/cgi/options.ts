import type { Handler, HttpRequest } from '@quayside/http-core';
import { type Rules, is } from '@quayside/http-core/options';

/** Variables by name. `null` removes one, and so does `undefined`. */
export type Environment = Readonly<Record<string, string | null | undefined>>;

/** What CGI and SCGI share. */
export interface ApplicationOptions {
  /** Further variables, which replace those that come from the request. */
  readonly env?: Environment | ((request: HttpRequest) => Environment) | undefined;
  /** How long the application may be silent, before its reply or within it. 60 s by default. */
  readonly idleTimeout?: number | undefined;
  /** The most bytes of a body of unknown length, which is measured in a temporary file. 256 MiB by default. */
  readonly maxSpoolSize?: number | undefined;
  /** Answers a reply that is only a `Location` with a path. Without it, the client gets a 302. */
  readonly onLocalRedirect?: Handler | undefined;
}

export function isEnvironment(value: unknown): value is Environment {
  return (
    is.object.accepts(value) &&
    Object.entries(value as object).every(
      ([name, text]) =>
        /^[^=\0]+$/.test(name) &&
        (text === undefined || text === null || (typeof text === 'string' && !text.includes('\0'))),
    )
  );
}

export const APPLICATION_RULES: Rules<ApplicationOptions> = {
  env: is.either(is.function, is.rule('an object of strings with no NUL', isEnvironment)),
  idleTimeout: is.timeout,
  maxSpoolSize: is.limit,
  onLocalRedirect: is.function,
};
