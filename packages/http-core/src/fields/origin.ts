/**
 * Spells an origin as a browser does (RFC 6454 §6.2): in lower case, with no default port and no slash.
 * Gives `undefined` for text that has no host, or has a path or a wildcard.
 */
export function serializeOrigin(text: string): string | undefined {
  if (text === 'null') return text;
  const url = URL.canParse(text) && !text.includes('*') ? new URL(text) : undefined;
  // Not `url.origin`, which is "null" for the schemes of apps and browser extensions.
  return url?.host && url.pathname.length <= 1 ? `${url.protocol}//${url.host}` : undefined;
}

/**
 * A test of the `Origin` field against a list of origins, expressions for a whole origin, and `'*'`.
 * The field is compared with the listed origins as `normalize` spells it, and by default as it was sent.
 * Expressions always see it as it was sent.
 */
export function originMatcher(
  allowed: readonly (string | RegExp)[],
  normalize: (origin: string) => string = (origin) => origin,
): (origin: string) => boolean {
  if (allowed.includes('*')) return () => true;
  const named = new Set(allowed.filter((item) => typeof item === 'string').map(serializeOrigin));
  // With `g` or `y` an expression would keep a position between tests, and with `m` it could match one line.
  const expressions = allowed
    .filter((item) => item instanceof RegExp)
    .map(({ source, flags }) => new RegExp(`^(?:${source})$`, flags.replace(/[gmy]/g, '')));
  return (origin) =>
    named.has(normalize(origin)) || expressions.some((expression) => expression.test(origin));
}
