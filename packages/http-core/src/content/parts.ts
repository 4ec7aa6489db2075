import { parseMediaType } from '../fields/media-type.ts';
import { ByteCollector } from '../model/byte-collector.ts';
import { misuse } from '../model/codes.ts';
import type { Fields } from '../model/fields.ts';
import { fault } from '../model/http-error.ts';
import type { BodyLimits, FormPart, PartsOptions } from '../model/request.ts';
import { withDefaults } from '../options.ts';
import { charsetFor } from './charsets.ts';
import { decodeFieldName, describeField } from './form.ts';
import { MULTIPART, MULTIPART_LIMITS, MultipartParser } from './multipart.ts';
import type { PartHead } from './part-head.ts';
import { toFileName } from './part-names.ts';
import { PartReader, tooLarge } from './part-reader.ts';
import { charsetLabel, decodeWithBom } from './text.ts';

/** The parts of a multipart form, read no faster than they are taken. It ends only when `chunks` has. */
export async function* readParts(
  chunks: AsyncIterable<Uint8Array>,
  contentType: string | null,
  limits: BodyLimits,
  options: PartsOptions,
): AsyncGenerator<FormPart> {
  const type = parseMediaType(contentType);
  if (type?.essence !== MULTIPART) {
    throw fault('UNSUPPORTED_FORM_TYPE', `The Content-Type of this form must be ${MULTIPART}`, {
      headers: { Accept: MULTIPART },
    });
  }
  const parser = new MultipartParser(
    type.parameters.get('boundary'),
    withDefaults(MULTIPART_LIMITS, options),
  );
  const reader = new PartReader(
    parser,
    chunks,
    type.parameters.get('charset'),
    options.maxPartSize ?? Infinity,
  );
  try {
    for (;;) {
      const event = reader.read();
      if (event === undefined) {
        if (reader.ended) return;
        await reader.fill();
      } else if (event !== 'end' && !Buffer.isBuffer(event)) {
        yield (reader.current = new StreamedPart(event, reader, limits));
        reader.current = undefined;
      }
    }
  } finally {
    reader.close();
  }
}

class StreamedPart implements FormPart {
  readonly name: string;
  readonly filename: string | undefined;
  readonly type: string;
  readonly headers: Fields;
  readonly #reader: PartReader;
  readonly #label: string | undefined;
  readonly #maxWholeSize: number;
  #claimed = false;
  #whole: Promise<Buffer> | undefined;

  constructor({ name, filename, type, headers }: PartHead, reader: PartReader, limits: BodyLimits) {
    const ownLabel = type === '' ? undefined : charsetLabel(type);
    this.name = decodeFieldName(name, charsetFor(reader.label), limits.maxDepth);
    this.filename = filename === undefined ? undefined : toFileName(filename, reader.label, ownLabel);
    this.type = type || 'text/plain'; // RFC 7578 §4.4
    this.headers = headers;
    this.#reader = reader;
    this.#label = ownLabel ?? reader.label;
    this.#maxWholeSize = limits.maxBodySize;
  }

  get body(): AsyncIterable<Uint8Array> {
    return this.#content();
  }

  bytes(): Promise<Buffer> {
    return (this.#whole ??= this.#collect());
  }

  async text(): Promise<string> {
    return decodeWithBom(await this.bytes(), this.#label, describeField(this.name));
  }

  async *#content(): AsyncGenerator<Buffer> {
    if (this.#claimed) throw misuse('BODY_CONSUMED', `${describeField(this.name)} has already been read`);
    this.#claimed = true;
    const reader = this.#reader;
    while (reader.current === this) {
      const event = reader.read();
      if (event === 'end') return;
      if (event === undefined) await reader.fill();
      else yield event as Buffer;
    }
    throw misuse(
      'BODY_CONSUMED',
      `${describeField(this.name)} was skipped. Finish reading a part before the loop over parts() goes on or ends`,
    );
  }

  async #collect(): Promise<Buffer> {
    const collector = new ByteCollector();
    for await (const piece of this.#content()) {
      if (collector.length + piece.length > this.#maxWholeSize) {
        throw tooLarge(describeField(this.name), this.#maxWholeSize);
      }
      collector.append(piece);
    }
    return collector.bytes();
  }
}
