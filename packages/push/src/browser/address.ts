import { linkMisuse } from './errors.ts';

/** Takes what a browser's `WebSocket` takes: a ws, wss, http or https URL, or one relative to the page. */
export function socketUrl(address: string | URL): URL {
  let url: URL | undefined;
  try {
    url = new URL(address, (globalThis as { location?: { href: string } }).location?.href);
    url.protocol = url.protocol.replace('http', 'ws');
    url.hash = '';
  } catch {
    // Refused below, with the other URLs that will not do.
  }
  if (url?.protocol === 'ws:' || url?.protocol === 'wss:') return url;
  throw linkMisuse('INVALID_OPTION', 'The URL must be a ws, wss, http or https URL');
}

/** The rest of the query stays as it was written, since it may be signed. */
export function withLastEventId(url: URL, lastEventId: string): string {
  const pairs = url.search.slice(1).split('&');
  const kept = pairs.filter((pair) => pair !== '' && !pair.startsWith('lastEventId='));
  if (lastEventId !== '') kept.push(new URLSearchParams({ lastEventId }).toString());
  return Object.assign(new URL(url), { search: kept.join('&') }).href;
}
