import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { ExchangeHead } from '../host/request-context.ts';
import { type Field, FieldList, type Fields } from '../model/fields.ts';

export type NodeRequest = IncomingMessage | Http2ServerRequest;

export function isHttp2(request: NodeRequest): request is Http2ServerRequest {
  return request.httpVersionMajor === 2;
}

export function readHead(request: NodeRequest & { readonly originalUrl?: string }): ExchangeHead {
  const authority = isHttp2(request) ? request.headers[':authority'] : undefined;
  // A handler finds Host on every version.
  const host =
    authority !== undefined && request.headers.host === undefined ? ['host', authority] : undefined;
  const fields = readFields(host?.concat(request.rawHeaders) ?? request.rawHeaders);
  return {
    method: request.method ?? 'GET',
    // Express and Connect take the prefix of a mount off `url`. CONNECT over HTTP/2 has no path.
    target: request.originalUrl ?? request.url ?? authority ?? '',
    version: isHttp2(request) ? '2.0' : request.httpVersion === '1.1' ? '1.1' : '1.0',
    fields,
    host: authority ?? fields.get('host') ?? undefined,
  };
}

/** From Node's list of names and values in turn, less the pseudo-fields of HTTP/2. */
export function readFields(flat: readonly string[]): Fields {
  const lines: Field[] = [];
  for (let index = 0; index < flat.length; index += 2) {
    const name = flat[index] ?? '';
    if (!name.startsWith(':')) lines.push([name, flat[index + 1] ?? '']);
  }
  return new FieldList(lines);
}

export function declaredLength(fields: Fields): number | undefined {
  const value = fields.get('content-length');
  return value !== null && /^\d+$/.test(value) ? Number(value) : undefined;
}
