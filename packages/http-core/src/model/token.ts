/** The source of a regular expression for a token (RFC 9110 §5.6.2), for use inside a larger one. */
export const TOKEN_PATTERN: string = "[!#$%&'*+.^_`|~0-9A-Za-z-]+";

const TOKEN = new RegExp(`^${TOKEN_PATTERN}$`);

/** Whether this is a token, as a method, a field name or a subprotocol must be. */
export function isToken(value: unknown): value is string {
  return typeof value === 'string' && TOKEN.test(value);
}
