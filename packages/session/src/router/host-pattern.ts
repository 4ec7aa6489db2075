import { domainToASCII } from 'node:url';
import type { HttpRequest } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';

export type HostTest = (request: HttpRequest) => boolean;

const PATTERN = /^(\*\.)?(\[[\da-f:.]+\]|[^\s*/:?#@[\]]+?)\.?(?::(\d+))?$/i;

/** Compiles `example.com`, `*.example.com`, either with a port, or an expression for the name. */
export function hostTest(pattern: string | RegExp): HostTest {
  if (typeof pattern !== 'string') {
    const expression = new RegExp(pattern.source, pattern.flags.replace(/[gy]/g, ''));
    return ({ host }) => expression.test(nameOf(host));
  }
  const [, wildcard, raw = '', port] = PATTERN.exec(pattern) ?? [];
  const name = domainToASCII(raw);
  if (name === '') {
    const forms = '"example.com", "*.example.com" or "example.com:8080"';
    throw misuse('INVALID_OPTION', `The host ${JSON.stringify(pattern)} must be like ${forms}`);
  }
  const suffix = `.${name}`;
  return (request) => {
    const asked = nameOf(request.host);
    if (wildcard === undefined ? asked !== name : !asked.endsWith(suffix)) return false;
    return port === undefined || Number(port) === portOf(request);
  };
}

function nameEnd(host: string): number {
  const colon = host.indexOf(':', host.indexOf(']') + 1);
  return colon === -1 ? host.length : colon;
}

// RFC 3986 §3.2.2: letter case and a final dot do not make another host.
function nameOf(host: string): string {
  const end = nameEnd(host);
  return host.slice(0, host[end - 1] === '.' ? end - 1 : end).toLowerCase();
}

function portOf({ host, scheme }: HttpRequest): number {
  return Number(host.slice(nameEnd(host) + 1) || (scheme === 'https' ? 443 : 80));
}
