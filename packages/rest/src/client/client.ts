import { type CallOptions, type ClientOptions, checkTypes } from './options.ts';
import { readResponse } from './response.ts';
import { send } from './send.ts';
import type { Client } from './types.ts';

const METHODS = ['get', 'post', 'put', 'patch', 'delete'];

/**
 * A client for the tree that is served at `base`, typed from the server's own declaration.
 *
 * @example
 * const { ships } = client<typeof api>('https://example.com/api');
 * await ships.post({ body: { name: 'Aurora' } });
 * await ships('7').moor.put({ body: { berth: 3 } });
 */
export function client<Tree = unknown>(base: string | URL, options: ClientOptions = {}): Client<Tree> {
  if (typeof base !== 'string' && !(base instanceof URL))
    throw new TypeError('client() needs the URL of the API');
  checkTypes('client()', options, { fetch: 'function', headers: 'object or function', signal: 'object' });
  // A query in the base, such as a key, goes with every call.
  const [, root = '', search = ''] = /^([^?#]*?)\/*(?:\?([^#]*))?(?:#|$)/.exec(String(base)) ?? [];

  function method(name: string, path: string): unknown {
    const start = (call: CallOptions = {}) =>
      send(name.toUpperCase(), root + path || '/', search, call, options);
    return Object.assign(async (call?: CallOptions) => readResponse(...(await start(call))), {
      response: async (call?: CallOptions) => (await start(call))[0],
    });
  }

  function at(path: string): unknown {
    const below = (...segments: unknown[]): unknown => at(path + segments.map(encodeSegment).join(''));
    return new Proxy(below, {
      get(_target, name) {
        // With a `then`, a client could not be awaited or returned from an async function.
        if (typeof name !== 'string' || name === 'then') return undefined;
        return METHODS.includes(name) ? method(name, path) : below(name);
      },
    });
  }

  return at('') as Client<Tree>;
}

function encodeSegment(segment: unknown): string {
  // A URL resolves dots away, also when they are encoded, so the call would reach another resource.
  if (
    !['string', 'number', 'bigint', 'boolean'].includes(typeof segment) ||
    /^\.{0,2}$/.test(segment as string)
  ) {
    throw new TypeError(`${JSON.stringify(segment)} cannot be a segment of a path`);
  }
  return `/${encodeURIComponent(segment as string)}`;
}
