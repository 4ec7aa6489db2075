import { type HttpRequest, type Source, openSource } from '@quayside/http-core';
import { type Message, type ServerEvent, eventToMessage } from './message.ts';

export type Events = Iterable<ServerEvent> | AsyncIterable<ServerEvent>;

export interface PacedPeer {
  readonly request: HttpRequest;
  readonly closed: boolean;
  /** Sends for a caller that can wait. Gives a promise when it should. */
  sendPaced(message: Message): Promise<unknown> | undefined;
}

export function isEvents(value: unknown): value is Events {
  return (
    typeof value === 'object' && value !== null && (Symbol.asyncIterator in value || Symbol.iterator in value)
  );
}

/**
 * Sends events no faster than the client takes them, up to the first that `proceed` turns down. Their
 * source is cancelled if they are not all sent.
 */
export async function pump(
  peer: PacedPeer,
  events: Events,
  proceed: (message: Message) => boolean = () => true,
): Promise<void> {
  let source: Source<ServerEvent> | undefined = openEvents(events);
  const cancel = (): void => {
    source?.cancel();
    source = undefined;
  };
  peer.request.onDone(cancel);
  try {
    while (source !== undefined && !peer.closed) {
      const { done, value } = await source.next();
      if (done) {
        source = undefined;
        return;
      }
      const message = eventToMessage(value as ServerEvent);
      if (!proceed(message)) return;
      const pause = peer.sendPaced(message);
      if (pause !== undefined) await pause;
    }
  } catch (error) {
    // A source that is cancelled, or that watches `request.signal`, may well end by throwing.
    if (!peer.closed) throw error;
  } finally {
    cancel();
  }
}

export function openEvents(events: Events): Source<ServerEvent> {
  return openSource(Symbol.asyncIterator in events ? events : toAsync(events));
}

async function* toAsync(events: Iterable<ServerEvent>): AsyncGenerator<ServerEvent> {
  yield* events;
}
