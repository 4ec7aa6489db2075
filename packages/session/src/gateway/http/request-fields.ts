import type { Field, FieldsInit, HttpRequest } from '@quayside/http-core';
import { createFields } from '@quayside/http-core/host';
import { endToEnd } from '../hop-by-hop.ts';
import { traceFields } from '../trace-fields.ts';

// Expect is answered on this hop. The rest describe the client, which could forge them.
const REPLACED = new Set([
  'expect',
  'forwarded',
  'host',
  'x-forwarded-for',
  'x-forwarded-host',
  'x-forwarded-port',
  'x-forwarded-prefix',
  'x-forwarded-proto',
  'x-forwarded-protocol',
  'x-forwarded-scheme',
  'x-forwarded-server',
  'x-forwarded-ssl',
  'x-real-ip',
]);

/** A name as CGI, PHP, Rack and WSGI see it: to them X_User is X-User. */
const folded = (name: string): string => name.toLowerCase().replaceAll('_', '-');

/** The fields for the upstream. */
export function requestFields(
  request: HttpRequest,
  preserveHost: boolean,
  changes: FieldsInit | undefined,
): Field[] {
  const { clientAddress, host, scheme, version } = request;
  let lines = endToEnd(request.headers.raw, REPLACED).filter(
    ([name]) => !name.includes('_') || !REPLACED.has(folded(name)),
  );
  if (version === '2.0') lines = withOneCookieLine(lines);
  const forwards = forwardsLeft(request);
  if (forwards !== undefined) lines = changed(lines, { 'Max-Forwards': forwards - 1 });
  const trace = traceFields(request);
  if (trace !== undefined) lines = changed(lines, trace);
  if (preserveHost) lines.push(['Host', host]);
  if (clientAddress !== undefined) lines.push(['X-Forwarded-For', clientAddress]);
  lines.push(
    ['X-Forwarded-Host', host],
    ['X-Forwarded-Proto', scheme],
    ['Forwarded', `for=${node(clientAddress)};host=${quoted(host)};proto=${scheme}`],
    ['Via', `${version} quayside`], // RFC 9110 §7.6.3
  );
  // Last, so that no client can have one of these dropped by listing it in Connection.
  return changes === undefined ? lines : changed(lines, changes);
}

/** How many more times an OPTIONS request may be forwarded, if it says (RFC 9110 §7.6.2). */
export function forwardsLeft({ method, headers }: HttpRequest): number | undefined {
  const value = method === 'OPTIONS' ? headers.get('max-forwards') : null;
  return value !== null && /^\d{1,15}$/.test(value) ? Number(value) : undefined;
}

// RFC 9113 §8.2.3: browsers send a line for each cookie, and an HTTP/1.1 server expects one for all.
function withOneCookieLine(lines: Field[]): Field[] {
  const cookies = createFields(lines).get('cookie');
  return cookies === null ? lines : changed(lines, { Cookie: cookies });
}

function changed(lines: readonly Field[], changes: FieldsInit): Field[] {
  const added = createFields(changes);
  // An `undefined` removes too: a field that vouches for a user must not fall back on the client's.
  const names = Symbol.iterator in changes ? added.raw.map(([name]) => name) : Object.keys(changes);
  const replaced = new Set(names.map(folded));
  return [...lines.filter(([name]) => !replaced.has(folded(name))), ...added.raw];
}

// RFC 7239 §6
function node(address: string | undefined): string {
  if (address === undefined) return 'unknown';
  return quoted(address.includes(':') ? `[${address}]` : address);
}

// RFC 7239 §4: a token, or else a quoted string.
function quoted(value: string): string {
  return /^[\w.-]+$/.test(value) ? value : `"${value.replace(/["\\]/g, '\\$&')}"`;
}
