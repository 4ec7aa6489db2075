import { EventClientError } from './errors.ts';
import { TextBuilder } from './text-builder.ts';

/** What the lines up to an empty one have said. A block without data is no event, but it can set the id. */
export interface Block {
  kind: 'block';
  type: string;
  id: string | undefined;
  data: string | undefined;
  /** The bytes of its fields, without line ends. */
  size: number;
}

export type Item = Block | { kind: 'comment'; text: string } | { kind: 'retry'; delay: number };

const BOM = '\xef\xbb\xbf';

const emptyBlock = (): Block => ({ kind: 'block', type: '', id: undefined, data: undefined, size: 0 });

/**
 * Parses one event stream (WHATWG HTML §9.2.6). The result does not depend on where chunks are cut.
 *
 * Lines are split as Latin-1, so that lengths are in bytes, and each value is then decoded into a string
 * of its own, which does not keep its whole chunk alive as a slice would.
 *
 * It is not eventsource-parser, which the tests compare it with, because that one drops the id of a block
 * without data, holds back an event that ends in CR until more comes, and counts characters for its limit.
 */
export class EventParser {
  readonly #maxEventSize: number;
  #block = emptyBlock();
  readonly #line = new TextBuilder();
  readonly #data = new TextBuilder();
  #after: 'nothing' | 'cr' | 'other' = 'nothing';

  constructor(maxEventSize: number) {
    this.#maxEventSize = maxEventSize;
  }

  /** Whether some of an event has been read, and not its end. */
  get midEvent(): boolean {
    return this.#block.size > 0 || (this.#line.length > 0 && !this.#line.start.startsWith(':'));
  }

  *feed(chunk: Buffer): Generator<Item, void, void> {
    const text = this.#withoutLead(chunk.toString('latin1'));
    let start = 0;
    for (const { index, 0: lineEnd } of text.matchAll(/\r\n?|\n/g)) {
      this.#extendLine(text.slice(start, index));
      start = index + lineEnd.length;
      const item = this.#finishLine();
      if (item) yield item;
    }
    this.#extendLine(text.slice(start));
  }

  /** Drops a BOM at the start of the stream, and the LF of a CRLF that was cut in two. */
  #withoutLead(chunk: string): string {
    let text = chunk;
    if (this.#after === 'nothing') {
      text = this.#line.take() + chunk;
      const undecided = text.length < BOM.length && BOM.startsWith(text);
      if (undecided) return text;
      if (text.startsWith(BOM)) text = text.slice(BOM.length);
    } else if (this.#after === 'cr' && text.startsWith('\n')) {
      text = text.slice(1);
    }
    // A CR ends its line at once. Waiting to see whether LF follows would hold back the event.
    if (chunk !== '') this.#after = chunk.endsWith('\r') ? 'cr' : 'other';
    return text;
  }

  #extendLine(text: string): void {
    this.#line.append(text);
    if (this.#block.size + this.#line.length <= this.#maxEventSize) return;
    const message = `An event is larger than maxEventSize, ${this.#maxEventSize} bytes`;
    throw new EventClientError('EVENT_TOO_LARGE', message);
  }

  #finishLine(): Item | undefined {
    const line = this.#line.take();
    const block = this.#block;
    if (line === '') {
      if (block.data !== undefined) block.data = this.#data.take();
      this.#block = emptyBlock();
      return block.size > 0 ? block : undefined;
    }

    const colon = line.includes(':') ? line.indexOf(':') : line.length;
    const value = Buffer.from(line.slice(colon + (line[colon + 1] === ' ' ? 2 : 1)), 'latin1').toString();
    switch (line.slice(0, colon)) {
      case '':
        return { kind: 'comment', text: value };
      case 'retry':
        return /^\d+$/.test(value) ? { kind: 'retry', delay: Number(value) } : undefined;
      case 'event':
        block.type = value;
        break;
      case 'data':
        if (block.data !== undefined) this.#data.append('\n');
        this.#data.append(value);
        block.data = '';
        break;
      case 'id':
        if (!value.includes('\0')) block.id = value;
        break;
      default:
        return undefined;
    }
    block.size += line.length;
    return undefined;
  }
}
