import type { ConnectionOptions } from 'node:tls';
import { type FieldsInit, type Handler, type HttpRequest, reply } from '@quayside/http-core';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { gatewayError } from '../errors.ts';
import { forwardedPath } from '../forwarded-path.ts';
import { UpstreamCall } from './call.ts';
import { forwardsLeft, requestFields } from './request-fields.ts';
import { OutgoingHead } from './request-head.ts';
import { tunnelOffer } from './tunnel.ts';
import { Upstream } from './upstream.ts';
import { hasContent } from '../local-redirect.ts';

export interface ProxyOptions {
  /** Sends the client's `Host` in place of the upstream's own. */
  readonly preserveHost?: boolean | undefined;
  /** Fields for the upstream. Each replaces the one of that name, and `null` removes it. */
  readonly headers?: FieldsInit | ((request: HttpRequest) => FieldsInit) | undefined;
  /** Whether a `Location` or `Content-Location` that points into the upstream is changed to point into the mount. It is by default. */
  readonly rewriteLocation?: boolean | undefined;
  /** For an `https:` upstream: `ca`, `cert`, `key`, `servername` and the rest of `tls.connect`. */
  readonly tls?: ConnectionOptions | undefined;
  /** A Unix socket to connect to, in place of the URL's host and port. */
  readonly socketPath?: string | undefined;
  /** 10 s by default. */
  readonly connectTimeout?: number | undefined;
  /** How long the upstream may be silent, before its reply or within it. 60 s by default. */
  readonly idleTimeout?: number | undefined;
  /**
   * The longest that an idle connection is kept for reuse; 0 keeps none. By default it is 4 s, or what the
   * upstream's `Keep-Alive` field allows.
   */
  readonly keepAliveTimeout?: number | undefined;
  /** How many interim (1xx) replies are passed over before one final reply. 100 by default. */
  readonly maxInterimReplies?: number | undefined;
}

const RULES: Rules<ProxyOptions> = {
  preserveHost: is.boolean,
  headers: is.either(is.function, is.object, is.listOf(is.listOf(is.string))),
  rewriteLocation: is.boolean,
  tls: is.object,
  socketPath: is.string,
  connectTimeout: is.duration,
  idleTimeout: is.timeout,
  keepAliveTimeout: is.either(is.duration, is.oneOf(0)),
  maxInterimReplies: is.limit,
};

/**
 * Forwards requests to an HTTP server, streaming both ways. The path below the mount is added to
 * the path of `url`.
 *
 * @example
 * router().mount('/legacy', proxy('http://127.0.0.1:9000'));
 */
export function proxy(url: string | URL, options: ProxyOptions = {}): Handler {
  checkOptions('proxy()', options, RULES);
  const { preserveHost = false, headers, rewriteLocation = true } = options;
  const upstream = new Upstream(url, options);

  return (request) => {
    const path = forwardedPath(request);
    if (path === undefined) return undefined;
    // The upstream would echo what was added for it alone, such as its credentials.
    if (request.method === 'TRACE') throw gatewayError('TRACE_REFUSED');
    if (forwardsLeft(request) === 0) return reply(null, { status: 204 });
    const changes = typeof headers === 'function' ? headers(request) : headers;
    const outgoing = new OutgoingHead({
      method: request.method,
      target: upstream.pathFor(path) + request.search,
      host: upstream.host,
      fields: requestFields(request, preserveHost, changes),
      upgrade: tunnelOffer(request),
      hasContent: hasContent(request),
      keepAlive: upstream.pool.keepsConnections,
    });
    return new UpstreamCall(upstream, request, outgoing, rewriteLocation).reply;
  };
}
