/**
 * Socket.IO takes the `request` listeners off a server, and calls them for the requests that are not its own. It passes
 * them no `next`, and with none to call it answers nothing. Neither it nor Node has a way to ask what it took, and
 * silence does not tell a dropped request from a slow listener. All that we know of its insides is in this file.
 */
import type { IncomingMessage, Server } from 'node:http';

/** What Socket.IO has put out of sight on a server. */
export interface Attachment {
  /** The server's own `request` listeners. */
  readonly listeners: Function[];
  /** The paths under which Socket.IO serves its script for browsers. */
  readonly scriptPaths: string[];
}

/** Matched against source text, in words that a minifier keeps. */
const REQUEST_WRAPPER = /this\.(?:handleRequest|serve)\([^]*\[[\w$]+\]\.call\([\w$]+, ?[\w$]+, ?[\w$]+\)/;
const UPGRADE_LISTENER = /this\.handleUpgrade\([^]*\.destroyUpgrade\b/;
const SCRIPT = /\/socket\.io(?:\.msgpack|\.esm)?(?:\.min)?\.js(?:\.map)?(?:\?|$)/;

/** Gives `undefined` where Socket.IO's listeners are there, but cannot be seen through. */
export function lookBehindSocketIo(server: Server): Attachment | undefined {
  const found: Attachment = { listeners: [], scriptPaths: [] };
  const pending = server.listeners('request');
  let wrapped = false;
  for (const listener of pending) {
    if (!REQUEST_WRAPPER.test(String(listener))) {
      found.listeners.push(listener);
      continue;
    }
    const behind = listenersBehind(listener, found.scriptPaths);
    if (behind === undefined) return undefined;
    pending.push(...behind);
    wrapped = true;
  }
  return wrapped || !server.listeners('upgrade').some(isSocketIoUpgradeListener) ? found : undefined;
}

export function isSocketIoUpgradeListener(listener: Function): boolean {
  return UPGRADE_LISTENER.test(String(listener));
}

/** Whether Socket.IO has taken a request that it was just shown. Its first step is to parse the query. */
export function takenBySocketIo(req: IncomingMessage, scriptPaths: readonly string[] = []): boolean {
  const { url = '' } = req;
  return '_query' in req || (scriptPaths.some((path) => url.startsWith(path)) && SCRIPT.test(url));
}

/**
 * Shows the wrapper a request that matches no path, and notes whom it would `call`. That method is replaced for this one
 * synchronous step, in which nothing but the wrapper runs.
 */
function listenersBehind(wrapper: Function, scriptPaths: string[]): Function[] | undefined {
  const behind: Function[] = [];
  const url = {
    slice: () => undefined,
    toString: () => '',
    startsWith: (path: string) => void scriptPaths.push(path),
  };
  function note(this: Function): void {
    behind.push(this);
  }
  const original = Object.getOwnPropertyDescriptor(Function.prototype, 'call');
  if (!original?.writable) return undefined;
  Reflect.set(Function.prototype, 'call', note);
  try {
    wrapper({ url });
    return behind;
  } catch {
    return undefined;
  } finally {
    Reflect.set(Function.prototype, 'call', original.value);
  }
}
