import { unescape } from 'node:querystring';
import { EventClientError } from './errors.ts';

export interface Target {
  /** An http or https URL without credentials. */
  url: URL;
  /** The URL as it was given, less its password. */
  shown: string;
  credentials: { username: string; password: string } | undefined;
}

export function parseTarget(input: string | URL): Target {
  // The scheme is swapped first, because URL parses the host and path of an unknown scheme by other rules.
  const given = String(input).trim();
  const text = given.replace(/^sse(?=s?:)/i, 'http');
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !isHttp(url)) {
    // The input is not quoted: in what does not parse, there is no telling which part is the password.
    throw new EventClientError(
      'INVALID_URL',
      'connectEvents(): the URL must be valid, and start with http://, https://, sse:// or sses://',
    );
  }
  const { username, password } = url;
  url.password = '';
  return {
    url: bare(url),
    shown: text === given ? url.href : url.href.replace('http', 'sse'),
    credentials:
      username || password ? { username: unescape(username), password: unescape(password) } : undefined,
  };
}

export function isHttp({ protocol }: URL): boolean {
  return protocol === 'http:' || protocol === 'https:';
}

/** Only the parts that a request is made of. */
export function bare({ origin, pathname, search }: URL): URL {
  return new URL(origin + pathname + search);
}

/** For messages and logs. The query is left out, as it often holds a token. */
export function label({ origin, pathname }: URL): string {
  return origin + pathname;
}
