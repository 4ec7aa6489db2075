import { CODE } from './frames.ts';
import type { Field } from './hpack-table.ts';

/** What the server has sent on one stream. Stream 0 stands for the connection. */
export class ReceivedStream {
  /** Each field section in order: interim heads, the head, trailers. */
  readonly sections: (readonly Field[])[] = [];
  readonly chunks: Buffer[] = [];
  /** What its DATA frames have taken from the window, padding included. */
  windowUsed = 0;
  /** How much of that the client has given back by itself. */
  windowReturned = 0;
  /** The sum of the server's WINDOW_UPDATE frames, less what the client has sent. */
  credit = 0;
  ended = false;
  /** The error code of its first RST_STREAM. */
  reset: number | undefined;

  /** The first section that is not an interim reply. */
  get head(): readonly Field[] | undefined {
    return this.sections.find((fields) => !valueOf(fields, ':status')?.startsWith('1'));
  }

  get status(): number | undefined {
    return this.head && Number(valueOf(this.head, ':status'));
  }

  get body(): Buffer {
    return Buffer.concat(this.chunks);
  }

  /** Whether the reset only turns away the rest of a request whose reply is whole (RFC 9113 §8.1). */
  get isDismissed(): boolean {
    const harmless: unknown[] = [CODE.NO_ERROR, CODE.CANCEL, CODE.STREAM_CLOSED];
    return this.ended && harmless.includes(this.reset);
  }

  /** Whether the server will send no more of a reply. */
  get isOver(): boolean {
    return this.ended || this.reset !== undefined;
  }
}

export function valueOf(fields: readonly Field[] | undefined, name: string): string | undefined {
  return fields?.find(([candidate]) => candidate === name)?.[1];
}
