import type { Duplex } from 'node:stream';
import type { HttpRequest } from '@quayside/http-core';

// These would carry further HTTP requests, straight past every guard in front of the proxy.
const CARRIES_HTTP = /^(?:h2c?|http|tls)(?:\/|$)/i;

/** The protocols of the client's offer that may be tunnelled, or `null`. */
export function tunnelOffer({ upgrade, hasBody }: HttpRequest): string | null {
  if (upgrade === null || hasBody) return null;
  const protocols = upgrade.split(',').map((protocol) => protocol.trim());
  return protocols.filter((protocol) => protocol !== '' && !CARRIES_HTTP.test(protocol)).join(', ') || null;
}

const namesIn = (protocols: string): string[] =>
  protocols.split(',').map((protocol) => protocol.replace(/\/.*/, '').trim().toLowerCase());

/** Whether each protocol that the upstream has switched to was in the offer, in some version. */
export function isOffered(protocols: string, offer: string | null): boolean {
  const offered = offer === null ? [] : namesIn(offer);
  return namesIn(protocols).every((name) => offered.includes(name));
}

const tunnelsBySignal = new WeakMap<AbortSignal, Set<Duplex>>();

/** The upstream sockets to close when `closing` fires. A whole listener shares it, so it gets one callback. */
function tunnelsOf(closing: AbortSignal): Set<Duplex> {
  const known = tunnelsBySignal.get(closing);
  if (known !== undefined) return known;
  const tunnels = new Set<Duplex>();
  tunnelsBySignal.set(closing, tunnels);
  closing.addEventListener('abort', () => tunnels.forEach((upstream) => upstream.end()), { once: true });
  return tunnels;
}

/** Joins two sockets until the upstream's side ends. A client's FIN is passed on as one. */
export function tunnel(client: Duplex, upstream: Duplex, closing: AbortSignal): void {
  const tunnels = tunnelsOf(closing).add(upstream);

  function finish(): void {
    tunnels.delete(upstream);
    if (upstream.errored) client.destroy();
    else client.resume().end(() => client.destroy());
  }

  if (upstream.closed) return finish();
  upstream.once('close', finish).pipe(client, { end: false });
  client.pipe(upstream);
  if (closing.aborted) upstream.end();
}
