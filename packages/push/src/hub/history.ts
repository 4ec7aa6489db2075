import { type Message, sizeOf } from '../peer/message.ts';

export interface HistoryLimits {
  readonly maxHistory: number;
  readonly maxHistorySize: number;
}

/** An event that can be replayed. One without a topic is for all. */
export interface Published {
  readonly topic: string | undefined;
  readonly message: Message;
  readonly except?: readonly string[] | undefined;
}

interface Slot {
  readonly logId: string;
  /** The id that clients know it by: the publisher's own, or else the log's. */
  readonly id: string;
  readonly size: number;
  event: Published | undefined;
}

/**
 * The latest stretch of the log, with no holes. Each entry has an offset: its number within this process.
 * The oldest entry, at `floor`, keeps its ids but not its event, so a client that saw it can still resume.
 */
export class History {
  readonly #limits: HistoryLimits;
  readonly #slots = new Map<number, Slot>();
  readonly #offsets = new Map<string, number>();
  #floor = 0;
  #head = 0;
  #lastEvent = 0;
  #size = 0;
  #position = '';

  constructor(limits: HistoryLimits) {
    this.#limits = limits;
  }

  get floor(): number {
    return this.#floor;
  }

  /** The offset of the latest entry. */
  get head(): number {
    return this.#head;
  }

  /** The offset of the latest entry that has an event, or of the latest restart. */
  get lastEvent(): number {
    return this.#lastEvent;
  }

  /** The id of the latest entry. */
  get position(): string {
    return this.#position;
  }

  get size(): number {
    return this.#size;
  }

  offsetOf(id: string): number | undefined {
    return this.#offsets.get(id);
  }

  idAt(offset: number): string | undefined {
    return this.#slots.get(offset)?.id;
  }

  eventAt(offset: number): Published | undefined {
    return this.#slots.get(offset)?.event;
  }

  /** Without an event, the entry only marks an offset that a client of another process may come back to. */
  add(logId: string, event?: Published): void {
    const id = event?.message.id ?? logId;
    const size =
      event === undefined
        ? 0
        : sizeOf(event.message) + (event.topic?.length ?? 0) + (event.except?.join('').length ?? 0);
    this.#slots.set(++this.#head, { logId, id, size, event });
    this.#offsets.set(logId, this.#head);
    if (id !== logId) this.#offsets.set(id, this.#head);
    if (event !== undefined) this.#lastEvent = this.#head;
    this.#position = id;
    this.#size += size;
    const { maxHistory, maxHistorySize } = this.#limits;
    while (this.#head - this.#floor > maxHistory || this.#size > maxHistorySize) this.#raiseFloor();
  }

  /** Forgets everything, and goes on after `logId`. Every earlier offset is then below the floor. */
  restart(logId: string): void {
    this.#slots.clear();
    this.#offsets.clear();
    this.#size = 0;
    this.#floor = this.#lastEvent = this.#head + 1;
    this.add(logId);
  }

  #raiseFloor(): void {
    const old = this.#slots.get(this.#floor);
    for (const id of old === undefined ? [] : [old.logId, old.id]) {
      if (this.#offsets.get(id) === this.#floor) this.#offsets.delete(id);
    }
    this.#slots.delete(this.#floor);
    const next = this.#slots.get(++this.#floor);
    if (next === undefined) return;
    next.event = undefined;
    this.#size -= next.size;
  }
}
