import type { Backoff } from './backoff.ts';
import type { ClientContext } from './exchange.ts';
import type { EventQueue } from './event-queue.ts';
import { EventParser, type Block } from './parser.ts';

/** A hub sends it only to carry the current id. */
const POSITION_EVENT = 'quayside-position';

/** Turns the streams of one client into events, and keeps the id to resume from. */
export class StreamReader {
  readonly #context: ClientContext;
  readonly #queue: EventQueue;
  readonly #backoff: Backoff;
  lastEventId: string | undefined;

  constructor(context: ClientContext, queue: EventQueue, backoff: Backoff) {
    this.#context = context;
    this.#queue = queue;
    this.#backoff = backoff;
    this.lastEventId = context.settings.lastEventId;
  }

  /** Reads to the end of one stream. Once `signal` fires, not one more event is taken from it. */
  async read(body: AsyncIterable<Buffer>, signal: AbortSignal): Promise<void> {
    const { settings, reporter, meter } = this.#context;
    const parser = new EventParser(settings.maxEventSize);
    // Silence between events, and time that the consumer takes, are no part of an event's transfer.
    let transferTime = 0;
    let waitingSince = performance.now();

    for await (const chunk of body) {
      if (signal.aborted) return;
      transferTime = parser.midEvent ? transferTime + performance.now() - waitingSince : 0;
      reporter.emit('received', chunk);
      for (const item of parser.feed(chunk)) {
        if (this.#queue.full) await this.#queue.waitForRoom(signal);
        if (signal.aborted) return;
        if (item.kind === 'comment') reporter.emit('comment', item.text);
        else if (item.kind === 'retry') this.#backoff.interval = item.delay;
        else {
          this.#dispatch(item);
          meter.warnIfSlow('Receiving an event', transferTime);
          meter.warnIfLowThroughput('Receiving an event', item.size, transferTime);
          transferTime = 0;
        }
      }
      waitingSince = performance.now();
    }
    if (parser.midEvent && !signal.aborted) {
      reporter.warn({
        code: 'INCOMPLETE_EVENT',
        message: 'The stream ended inside an event, which is dropped',
      });
    }
  }

  // WHATWG HTML §9.2.6: the id counts from the end of its block, and also when the block has no data.
  #dispatch({ type, id, data, size }: Block): void {
    this.lastEventId = id ?? this.lastEventId;
    if (data === undefined || type === POSITION_EVENT) return;
    const event = { type: type || 'message', id: this.lastEventId ?? '' };
    this.#queue.add(
      { ...event, data: this.#context.settings.json ? this.#decode(data, event.type) : data },
      size,
    );
  }

  #decode(text: string, type: string): unknown {
    try {
      return JSON.parse(text);
    } catch {
      const message = `The data of an event of type ${JSON.stringify(type)} is not JSON, and is given as text`;
      this.#context.reporter.warn({ code: 'INVALID_JSON', message });
      return text;
    }
  }
}
