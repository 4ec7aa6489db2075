import { isIP } from 'node:net';

/** What one proxy says of the request that it received. None of it has been checked. */
export interface ProxyHop {
  readonly for?: string | undefined;
  readonly proto?: string | undefined;
  readonly host?: string | undefined;
}

const PAIR = /\s*(?:([\w-]+)=(?:"((?:[^"\\]|\\.)*)"|([^\s";]*))\s*)?(?:;|$)/y;

/**
 * The elements of `Forwarded` (RFC 7239 §4), nearest proxy first. It is read from the right, so a
 * quote that a client leaves open cannot swallow what the proxies have added after it.
 */
export function* forwardedHops(field: string): Generator<ProxyHop> {
  let end = field.length;
  let quoted = false;
  for (let index = end - 1; index >= -1; index--) {
    if (field[index] === '"' && !(quoted && field[index - 1] === '\\')) quoted = !quoted;
    if (index >= 0 && (quoted || field[index] !== ',')) continue;
    const element = field.slice(index + 1, end).trim();
    if (element !== '') yield parseElement(element);
    end = index;
  }
}

function parseElement(element: string): ProxyHop {
  const pairs = new Map<string, string | undefined>();
  for (PAIR.lastIndex = 0; PAIR.lastIndex < element.length;) {
    const match = PAIR.exec(element);
    const name = match?.[1]?.toLowerCase() ?? '';
    if (match === null || pairs.has(name)) return { for: 'unknown' };
    if (name !== '') pairs.set(name, match[2]?.replace(/\\(.)/g, '$1') ?? match[3]);
  }
  return { for: pairs.get('for'), proto: pairs.get('proto'), host: pairs.get('host') };
}

/**
 * The same from the values of X-Forwarded-For, -Proto and -Host. Most proxies add to the first and
 * replace the others, so a list that is too short gives its first value to the hops beyond it.
 */
export function* xForwardedHops(clients: string, protos: string, hosts: string): Generator<ProxyHop> {
  const [fors = [], ...others] = [clients, protos, hosts].map((field) =>
    field
      .split(',')
      .map((member) => member.trim())
      .filter((member) => member !== ''),
  );
  for (let depth = 1; depth <= Math.max(fors.length, 1); depth++) {
    const [proto, host] = others.map((values) => values.at(-depth) ?? values[0]);
    yield { for: fors.at(-depth), proto, host };
  }
}

/** The IP address of a node (RFC 7239 §6), without its brackets and port, if it has one. */
export function addressOf(node: string): string | undefined {
  const match = /^\[(.*)\](?::[\w.-]+)?$|^([\d.]+):[\w.-]+$/.exec(node);
  const address = match?.[1] ?? match?.[2] ?? node;
  return isIP(address) === 0 ? undefined : address;
}
