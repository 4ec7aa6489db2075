import { fault } from '../model/http-error.ts';
import type { FormPart } from '../model/request.ts';
import { MAX_LABEL_LENGTH, isCharsetField } from './form.ts';
import type { MultipartEvent, MultipartParser } from './multipart.ts';
import { asBuffer } from './text.ts';

/** Feeds the parser, for the loop over the parts and for the content of the current one. A failure fails both. */
export class PartReader {
  /** The only part whose content can be read. */
  current: FormPart | undefined;
  ended = false;
  /** The charset of the form: that of its type, or else of a `_charset_` field that has gone by. */
  label: string | undefined;
  readonly #parser: MultipartParser;
  readonly #chunks: AsyncIterator<Uint8Array>;
  readonly #maxPartSize: number;
  #partSize = 0;
  /** The content so far, while the part is the `_charset_` field. */
  #nextLabel: string | undefined;
  #filling: Promise<void> | undefined;
  #failure: { readonly error: unknown } | undefined;

  constructor(
    parser: MultipartParser,
    chunks: AsyncIterable<Uint8Array>,
    label: string | undefined,
    maxPartSize: number,
  ) {
    this.#parser = parser;
    this.#chunks = chunks[Symbol.asyncIterator]();
    this.label = label;
    this.#maxPartSize = maxPartSize;
  }

  /** After `undefined`, wait for `fill()`, unless the body has `ended`. */
  read(): MultipartEvent | undefined {
    if (this.#failure !== undefined) throw this.#failure.error;
    try {
      const event = this.#parser.read();
      if (event !== undefined) this.#note(event);
      return event;
    } catch (error) {
      this.#failure = { error };
      throw error;
    }
  }

  /** Never rejects: `read()` throws instead. */
  fill(): Promise<void> {
    return (this.#filling ??= this.#chunks.next().then(
      ({ done = false, value }) => {
        this.#filling = undefined;
        this.ended = done;
        if (done) this.#parser.end();
        else this.#parser.write(asBuffer(value as Uint8Array));
      },
      (error: unknown) => void (this.#failure ??= { error }),
    ));
  }

  close(): void {
    this.current = undefined;
    // Not awaited, since it queues behind a read that may be waiting for a silent client.
    this.#chunks.return?.().catch(() => {});
  }

  #note(event: MultipartEvent): void {
    if (event === 'end') {
      this.label ??= this.#nextLabel;
    } else if (Buffer.isBuffer(event)) {
      if ((this.#partSize += event.length) > this.#maxPartSize) throw tooLarge('A part', this.#maxPartSize);
      if (this.#nextLabel === undefined) return;
      this.#nextLabel += event.toString('latin1', 0, MAX_LABEL_LENGTH - this.#nextLabel.length);
    } else {
      this.#partSize = 0;
      this.#nextLabel = isCharsetField(event.name) ? '' : undefined;
    }
  }
}

export function tooLarge(subject: string, limit: number): Error {
  return fault('BODY_TOO_LARGE', `${subject} is larger than the limit of ${limit} bytes`);
}
