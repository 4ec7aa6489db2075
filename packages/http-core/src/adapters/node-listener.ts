import { invoke } from '../model/invoke.ts';
import type { Reply } from '../model/reply.ts';
import type { Handler } from '../model/request.ts';
import { normalizePath, splitTarget } from '../model/target.ts';
import { checkOptions, is } from '../options.ts';
import { trackConnections } from './node-connection.ts';
import { type NodeResponse, serveNodeRequest } from './node-exchange.ts';
import type { NodeRequest } from './node-head.ts';
import { ADAPTER_RULES, type AdapterOptions, checkHandler, createListener } from './options.ts';

export interface NodeListenerOptions extends AdapterOptions {
  /** Treats an automatic 405 or OPTIONS reply as a miss, so that a later Express route can answer. */
  readonly passProvisional?: boolean | undefined;
}

export type NodeListener = (request: NodeRequest, response: NodeResponse, next?: () => void) => void;

/** What Express adds to a request. Connect adds only `originalUrl`. */
interface ExpressRouting {
  readonly url?: string | undefined;
  readonly originalUrl?: string;
  readonly baseUrl?: string;
  readonly protocol?: string;
  readonly ip?: string;
}

/**
 * Runs a handler on node:http, on node:http2, or as Express middleware, where a miss calls `next`.
 *
 * @example
 * createServer(toNodeListener(app)).listen(3000);
 * express().use('/api', toNodeListener(app));
 */
export function toNodeListener(handler: Handler, options: NodeListenerOptions = {}): NodeListener {
  checkHandler('toNodeListener()', handler);
  checkOptions('toNodeListener()', options, { ...ADAPTER_RULES, passProvisional: is.boolean });
  const listener = createListener('node', options);
  const connectionOf = trackConnections(listener);
  const passing = options.passProvisional ? withoutProvisional(handler) : handler;
  return (request, response, next) => {
    const host = { connection: connectionOf(request), settings: listener.settings };
    if (typeof next !== 'function') serveNodeRequest(handler, request, response, host);
    else serveNodeRequest(mounted(passing, request), request, response, { ...host, onMiss: next });
  };
}

/** Shows the handler the request as Express sees it: under its mount, and by its `trust proxy` setting. */
function mounted(
  handler: Handler,
  { url = '/', originalUrl = url, baseUrl, protocol, ip }: ExpressRouting,
): Handler {
  return (request) => {
    const scheme = protocol === 'http' || protocol === 'https' ? protocol : undefined;
    if (url === originalUrl && !baseUrl) return handler(request.with({ scheme, clientAddress: ip }));
    const { path, search } = splitTarget(request.method, url);
    const base = normalizePath(baseUrl ?? prefixOf(splitTarget(request.method, originalUrl).path, path));
    return handler(request.with({ base, path, search, scheme, clientAddress: ip }));
  };
}

function prefixOf(whole: string, rest: string): string {
  if (whole.endsWith(rest)) return whole.slice(0, -rest.length);
  return rest === '/' ? whole : '';
}

function withoutProvisional(handler: Handler): Handler {
  const final = (answer: Reply | undefined): Reply | undefined => (answer?.provisional ? undefined : answer);
  return (request) => {
    const answer = invoke(handler, request);
    return answer instanceof Promise ? answer.then(final) : final(answer);
  };
}
