import { EventClient } from './event-client.ts';
import { resolveSettings, type EventClientOptions } from './options.ts';

/**
 * Reads a stream of Server-Sent Events, and resumes it from the last event id when it drops.
 *
 * @example
 * for await (const event of connectEvents('https://example.com/events')) {
 *   console.log(event.type, event.id, event.data);
 * }
 */
export function connectEvents(
  url: string | URL,
  options?: EventClientOptions & { json?: false | undefined },
): EventClient;
/**
 * Reads a stream of Server-Sent Events whose data may be decoded as JSON.
 *
 * @example
 * connectEvents('https://example.com/prices', { json: true }).on('event:price', ({ data }) => show(data));
 */
export function connectEvents(url: string | URL, options: EventClientOptions): EventClient<unknown>;
export function connectEvents(url: string | URL, options: EventClientOptions = {}): EventClient<unknown> {
  return new EventClient(resolveSettings(url, options));
}
