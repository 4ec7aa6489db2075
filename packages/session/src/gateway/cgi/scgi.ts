import { type Socket, connect } from 'node:net';
import type { Handler, HttpRequest } from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { measuredContent } from './content.ts';
import { APPLICATION_RULES, type ApplicationOptions } from './options.ts';
import { relay } from './relay.ts';
import { type MetaVariables, metaVariables } from './variables.ts';
import { waitForConnect } from '../connect.ts';
import { onAbandoned } from '../on-abandoned.ts';
import { keepEarlyReply } from '../early-reply.ts';
import { abandoned } from '../errors.ts';
import { forwardedPath } from '../forwarded-path.ts';

type Endpoint = { readonly host: string; readonly port: number } | { readonly path: string };

/** `host:port`, the path of a Unix socket, the `url` of an SCGI listener, or the same as an object. */
export type ScgiAddress =
  | string
  | URL
  | { readonly host?: string; readonly port: number }
  | { readonly path: string };

export interface ScgiOptions extends ApplicationOptions {
  /** 10 s by default. */
  readonly connectTimeout?: number | undefined;
}

const RULES: Rules<ScgiOptions> = { ...APPLICATION_RULES, connectTimeout: is.duration };

/**
 * Forwards requests to an SCGI application, on a connection each.
 *
 * @example
 * router().mount('/wiki', scgi('127.0.0.1:4000'));
 */
export function scgi(address: ScgiAddress, options: ScgiOptions = {}): Handler {
  checkOptions('scgi()', options, RULES);
  const endpoint = readAddress(address);

  return async (request) => {
    const path = forwardedPath(request);
    if (path === undefined) return undefined;
    const variables = metaVariables(request, path, 'passed', options.env);
    const content = await measuredContent(request, options.maxSpoolSize);
    const socket = await openSocket(endpoint, request, options.connectTimeout);
    socket.write(header(variables, content?.length ?? 0));
    // The length tells where the content ends. A FIN would be taken for a client that has left.
    const application = {
      input: socket,
      output: socket,
      mustFinish: false,
      endInput() {},
      failure: async () => undefined,
    };
    return relay(request, content, application, options);
  };
}

/** A netstring of names and values that each end in a NUL, with CONTENT_LENGTH first. */
function header(variables: MetaVariables, length: number): Buffer {
  let text = `CONTENT_LENGTH\0${length}\0SCGI\0${1}\0`;
  for (const [name, value] of variables) {
    if (name !== 'CONTENT_LENGTH' && name !== 'SCGI') text += `${name}\0${value}\0`;
  }
  return Buffer.from(`${text.length}:${text},`, 'latin1');
}

async function openSocket(
  endpoint: Endpoint,
  request: HttpRequest,
  timeout: number | undefined,
): Promise<Socket> {
  const socket = keepEarlyReply(connect({ ...endpoint, noDelay: true }));
  const connected = waitForConnect(socket, 'connect', timeout);
  onAbandoned(request, () => socket.connecting && socket.destroy(abandoned()));
  await connected;
  return socket;
}

function readAddress(address: ScgiAddress): Endpoint {
  const given =
    typeof address === 'string' || address instanceof URL ? parse(String(address).trim()) : address;
  if (is.object.accepts(given)) {
    if ('path' in given && is.string.accepts(given.path)) return { path: given.path };
    if ('port' in given && is.integer(1, 65_535).accepts(given.port)) {
      return { host: given.host || '127.0.0.1', port: given.port };
    }
  }
  throw misuse(
    'INVALID_OPTION',
    'scgi(): the address must be like 127.0.0.1:4000, or the path of a Unix socket',
  );
}

function parse(text: string): Endpoint {
  if (text.startsWith('scgi+unix://')) return { path: decodeURIComponent(text.slice('scgi+unix://'.length)) };
  if (/^(?:unix:|\.{0,2}\/)/.test(text)) return { path: text.replace(/^unix:/, '') };
  const [, bracketed, host = '', port] = /^(?:scgi:\/\/)?(?:\[(.+)\]|([^:/]*)):(\d+)\/?$/.exec(text) ?? [];
  return { host: bracketed ?? host, port: Number(port) };
}
