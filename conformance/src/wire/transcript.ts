/** One step on a connection. Bytes are held as Latin-1, one character each. */
export interface WireEvent {
  kind: 'sent' | 'received' | 'note';
  text: string;
}

interface Excerpt {
  kind: WireEvent['kind'];
  start: string;
  end: string;
  size: number;
}

const KEPT_BYTES = 800;
const KEPT_EVENTS = 16;

/** What crossed one connection. It keeps both ends of whatever is long, so its size is bounded. */
export class Transcript {
  readonly #excerpts: Excerpt[] = [];
  #dropped = 0;

  record(kind: WireEvent['kind'], bytes: Buffer): void {
    const last = this.#excerpts.at(-1);
    // Where writes were cut is part of a check. Where reads were cut is an accident.
    const excerpt = kind === 'received' && last?.kind === kind ? last : this.#add(kind);
    const room = KEPT_BYTES - excerpt.start.length;
    excerpt.start += bytes.toString('latin1', 0, room);
    excerpt.end += bytes.toString('latin1', Math.max(room, bytes.length - KEPT_BYTES));
    excerpt.end = excerpt.end.slice(-KEPT_BYTES);
    excerpt.size += bytes.length;
  }

  note(text: string): void {
    this.record('note', Buffer.from(text, 'latin1'));
  }

  events(): WireEvent[] {
    return this.#excerpts.flatMap((excerpt, index) =>
      index === KEPT_EVENTS && this.#dropped > 0
        ? [leftOut(`${this.#dropped} steps`), ...eventsOf(excerpt)]
        : eventsOf(excerpt),
    );
  }

  #add(kind: WireEvent['kind']): Excerpt {
    const excerpt = { kind, start: '', end: '', size: 0 };
    if (this.#excerpts.push(excerpt) > 2 * KEPT_EVENTS) {
      this.#excerpts.splice(KEPT_EVENTS, 1);
      this.#dropped++;
    }
    return excerpt;
  }
}

function leftOut(what: string): WireEvent {
  return { kind: 'note', text: `${what} left out` };
}

function eventsOf({ kind, start, end, size }: Excerpt): WireEvent[] {
  const missing = size - start.length - end.length;
  if (missing === 0) return [{ kind, text: start + end }];
  return [{ kind, text: start }, leftOut(`${missing} bytes`), { kind, text: end }];
}
