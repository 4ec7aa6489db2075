// The stable semantic conventions for HTTP servers: https://opentelemetry.io/docs/specs/semconv/http/
import type { Attributes } from '@opentelemetry/api';
import type { HttpRequest, Outcome } from '@quayside/http-core';
import type { SecretMasker } from '../middleware/secrets.ts';

export const OTHER_METHOD = '_OTHER';

const KNOWN_METHODS = 'CONNECT,DELETE,GET,HEAD,OPTIONS,PATCH,POST,PUT,QUERY,TRACE';

/** The methods that keep their names. The conventions demand this variable as the way to change them. */
export function knownMethods(): ReadonlySet<string> {
  const list = process.env['OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS'] || KNOWN_METHODS;
  return new Set(list.split(',').map((method) => method.trim()));
}

/** What the span and the metric both say of a request. No client can give these many values. */
export function requestAttributes({ scheme, version }: HttpRequest, method: string): Attributes {
  return {
    'http.request.method': method,
    'url.scheme': scheme,
    'network.protocol.version': version === '2.0' ? '2' : version,
  };
}

/** What a span begins with, and so what a sampler sees. */
export function spanAttributes(request: HttpRequest, method: string, secrets: SecretMasker): Attributes {
  const { target, host, connection } = request;
  const [, address = host, port] = /^\[?(.*?)\]?(?::(\d*))?$/.exec(host) ?? [];
  const mark = target.indexOf('?');
  const attributes = requestAttributes(request, method);
  const set = (name: string, value: string | number | null | undefined): void => {
    if (value !== null && value !== undefined) attributes[name] = value;
  };
  if (method !== request.method) set('http.request.method_original', request.method);
  set('url.path', secrets.maskUrl(request.originalPath));
  if (mark !== -1) set('url.query', secrets.maskUrl(target.slice(mark)).slice(1));
  set('server.address', address);
  set('server.port', Number(port || (request.scheme === 'https' ? 443 : 80)));
  set('client.address', request.clientAddress);
  set('network.peer.address', connection.remoteAddress);
  set('network.peer.port', connection.remotePort);
  const agent = request.headers.get('user-agent');
  set('user_agent.original', agent && secrets.maskField('user-agent', agent));
  return attributes;
}

/** What the span and the metric both say of the end. A 4xx is the client's error, and not the server's. */
export function outcomeAttributes(
  route: string | undefined,
  status: Outcome['status'],
  cut: boolean,
): Attributes {
  const attributes: Attributes = {};
  if (route !== undefined) attributes['http.route'] = route;
  if (status !== 0) attributes['http.response.status_code'] = status;
  if (status >= 500) attributes['error.type'] = String(status);
  else if (cut) attributes['error.type'] = 'aborted';
  return attributes;
}
