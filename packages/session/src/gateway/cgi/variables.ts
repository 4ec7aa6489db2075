import type { HttpRequest } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { gatewayError } from '../errors.ts';
import { endToEnd } from '../hop-by-hop.ts';
import { traceFields } from '../trace-fields.ts';
import { type ApplicationOptions, isEnvironment } from './options.ts';

/** Each value is a string of bytes, one to a character, as field values are. */
export type MetaVariables = Map<string, string>;

// Proxy would become HTTP_PROXY, which HTTP clients take as the proxy to use.
const WITHHELD = new Set(['content-length', 'content-type', 'expect', 'host', 'proxy']);

/** Whether the application is trusted with the client's credentials (RFC 3875 §9.2). */
export type Credentials = 'passed' | 'withheld';

const variableFor = (field: string): string => `HTTP_${field.toUpperCase().replaceAll('-', '_')}`;

/** The meta-variables of RFC 3875 §4.1, but for CONTENT_LENGTH. `path` is the part below the mount. */
export function metaVariables(
  request: HttpRequest,
  path: string,
  credentials: Credentials,
  env: ApplicationOptions['env'],
): MetaVariables {
  const { base, search, host, scheme, headers, connection, user } = request;
  const [, name = host, port] = /^(.*):(\d*)$/.exec(host) ?? [];
  const variables: MetaVariables = new Map();
  const set = (variable: string, value: string | null | undefined): void => {
    if (value === undefined || value === null) variables.delete(variable);
    else variables.set(variable, value);
  };

  for (const [field, value] of endToEnd(headers.raw, WITHHELD)) {
    // X_User would pass for X-User, which a guard or a proxy in front may vouch for.
    if (!/^[a-z0-9-]+$/i.test(field)) continue;
    const variable = variableFor(field);
    const earlier = variables.get(variable);
    set(
      variable,
      earlier === undefined ? value : `${earlier}${variable === 'HTTP_COOKIE' ? ';' : ','} ${value}`,
    );
  }
  for (const [field, value] of Object.entries(traceFields(request) ?? {})) set(variableFor(field), value);
  if (credentials === 'withheld') variables.delete('HTTP_AUTHORIZATION');

  set('GATEWAY_INTERFACE', 'CGI/1.1');
  set('SERVER_SOFTWARE', 'Quayside');
  set('SERVER_PROTOCOL', `HTTP/${request.version}`);
  set('SERVER_NAME', name);
  set('SERVER_PORT', port || (scheme === 'https' ? '443' : '80'));
  set('HTTP_HOST', host);
  set('HTTPS', scheme === 'https' ? 'on' : undefined);
  set('REQUEST_SCHEME', scheme);
  set('REQUEST_METHOD', request.method);
  set('REQUEST_URI', base + path + search);
  set('SCRIPT_NAME', decode(base));
  set('PATH_INFO', decode(path));
  set('QUERY_STRING', search.slice(1));
  set('CONTENT_TYPE', headers.get('content-type'));
  set('REMOTE_ADDR', request.clientAddress);
  set('REMOTE_HOST', request.clientAddress);
  if (request.clientAddress === connection.remoteAddress)
    set('REMOTE_PORT', connection.remotePort?.toString());
  if (user !== undefined) set('AUTH_TYPE', /^(\S+) /.exec(headers.get('authorization') ?? '')?.[1]);
  set('REMOTE_USER', userName(request));

  const added = (typeof env === 'function' ? env(request) : env) ?? {};
  if (!isEnvironment(added))
    throw misuse('INVALID_OPTION', 'Option "env" must give an object of strings with no NUL');
  for (const [variable, value] of Object.entries(added)) set(variable, value && toBytes(value));

  // A NUL ends a value in an environment and in SCGI, and would let what follows pass for a variable.
  for (const [variable, value] of variables) {
    if (value.includes('\0')) throw misuse('INVALID_FIELD', `The value of ${variable} holds a NUL`);
  }
  return variables;
}

/**
 * RFC 3875 §4.1.11. The `name` of a user may be only for display, and anybody can send Basic
 * credentials beside a session cookie, so a name counts when the two agree.
 */
function userName({ user, headers }: HttpRequest): string | undefined {
  if (user === undefined) return undefined;
  if (typeof user === 'string') return toBytes(user);
  const name: unknown = Reflect.get(Object(user), 'name');
  const encoded = /^basic +(.*)/i.exec(headers.get('authorization') ?? '')?.[1] ?? '';
  const [sent] = Buffer.from(encoded, 'base64').toString().split(':', 1);
  return sent && sent === name ? toBytes(sent) : undefined;
}

function toBytes(text: string): string {
  return Buffer.from(text).toString('latin1');
}

// RFC 3875 §4.1.5: once decoded, a `%2F` would be a slash that no guard saw as one.
function decode(path: string): string {
  if (/%2F|%00/.test(path)) throw gatewayError('AMBIGUOUS_PATH');
  return path.replace(/%([0-9A-F]{2})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
}
