import type { HttpRequest } from '@quayside/http-core';
import { parseMediaType } from '@quayside/http-core/fields';
import { checkOptions, is } from '@quayside/http-core/options';
import { misuse } from '../codes.ts';
import { EVENT_STREAM } from '../streams/framing.ts';
import { type Operation, mediaType } from '../tree/operation.ts';
import { BUILT_IN, bytes, json, ndjson, text, verbatim } from './built-in.ts';
import { wholeFile } from './file.ts';
import type { Format } from './format.ts';
import { type NamedFormat, Offers } from './offers.ts';

export interface FormatOptions {
  /** Formats to add. One with the type of a built-in format replaces it. */
  readonly formats?: readonly Format[] | undefined;
  /** The formats to take, by type, where an operation has no `consumes`. By default, all. */
  readonly consumes?: readonly string[] | undefined;
  /** The formats to offer, by type and in order of preference, where an operation has no `produces`. */
  readonly produces?: readonly string[] | undefined;
}

/** The formats of one tree: which of them reads a request, and which an operation offers. */
export class FormatTable {
  readonly #formats: readonly Format[];
  readonly #byType = new Map<string, Format>();
  readonly #readers: readonly Format[];
  readonly #forValues: Offers;
  readonly #forStreams = offersOf([ndjson, json], [[EVENT_STREAM, { type: EVENT_STREAM }]]);
  readonly #forBytes = offersOf([bytes]);
  readonly #produced = new WeakMap<Operation, Offers>();

  /** An added format takes the place of a built-in one of the same type, or else comes after them. */
  constructor({ formats: added = [], consumes, produces }: FormatOptions) {
    const formats = new Map(BUILT_IN.map((format) => [format.type, format]));
    for (const format of added.map(normalized)) formats.set(format.type, format);
    this.#formats = [...formats.values()];
    for (const format of this.#formats)
      for (const alias of format.aliases ?? []) this.#byType.set(alias, format);
    for (const format of this.#formats) this.#byType.set(format.type, format);
    this.#readers = this.#chosen('consumes', consumes, 'parse');
    this.#forValues = offersOf(this.#chosen('produces', produces, 'serialize'));
  }

  /** The format that reads this body for this operation, if one does. */
  readerFor(request: HttpRequest, operation: Operation | undefined): Format | undefined {
    const type = typeOf(request);
    const format = this.#formatOf(type);
    const consumes = operation?.consumes;
    if (wantsFile(operation)) {
      const types = consumes ?? this.#fileTypes(operation);
      return (types?.includes(type) ?? true) ? wholeFile : undefined;
    }
    if (consumes === undefined)
      return format !== undefined && this.#takes(format, operation) ? format : undefined;
    const isTaken = consumes.includes(type) || (format !== undefined && consumes.includes(format.type));
    if (!isTaken) return undefined;
    if (format?.parse !== undefined) return format;
    return type.startsWith('text/') ? text : verbatim;
  }

  consumedBy(operation: Operation): readonly string[] {
    if (wantsFile(operation)) return operation.consumes ?? this.#fileTypes(operation) ?? [bytes.type];
    return (
      operation.consumes ??
      this.#formats.filter((format) => this.#takes(format, operation)).map(({ type }) => type)
    );
  }

  valueOffers(operation: Operation): Offers {
    const { produces } = operation;
    if (produces === undefined) return this.#forValues;
    let offers = this.#produced.get(operation);
    if (offers === undefined) {
      const named = produces.map((type): NamedFormat => {
        const format = this.#formatOf(type);
        // `image/svg+xml` is a picture, not a value spelt as XML.
        return [type, format?.serialize === undefined || type.startsWith('image/') ? verbatim : format];
      });
      const aliases = named.flatMap(([type, format]) => (type === format.type ? aliasesOf(format) : []));
      this.#produced.set(operation, (offers = new Offers(named, aliases)));
    }
    return offers;
  }

  streamOffers(operation: Operation, holdsBytes: boolean): Offers {
    if (operation.produces !== undefined) return this.valueOffers(operation);
    return holdsBytes ? this.#forBytes : this.#forStreams;
  }

  /** The types of a body that is one file, or `undefined` for any. A tree that takes no bytes keeps to its list. */
  #fileTypes({ body }: Operation): readonly string[] | undefined {
    const named = body?.shape.branches.map((branch) => branch['contentMediaType']) ?? [];
    if (named.every((type) => typeof type === 'string')) return named;
    return this.#readers.includes(bytes) ? undefined : this.#readers.map(({ type }) => type);
  }

  #chosen(option: string, types: readonly string[] | undefined, ability: 'parse' | 'serialize'): Format[] {
    if (types === undefined) return this.#formats.filter((format) => format[ability] !== undefined);
    return types.map((type) => {
      const format = this.#byType.get(type.toLowerCase());
      if (format?.[ability] !== undefined) return format;
      throw misuse('INVALID_DECLARATION', `rest(): "${option}" has ${type}, which no format can ${ability}`);
    });
  }

  #takes(format: Format, operation: Operation | undefined): boolean {
    if (format === ndjson && operation?.stream === 'values') return true;
    return this.#readers.includes(format) && fitsBodySchema(format, operation);
  }

  #formatOf(type: string): Format | undefined {
    const exact = this.#byType.get(type);
    if (exact !== undefined) return exact;
    const suffix = parseMediaType(type)?.suffix;
    return suffix === undefined ? undefined : this.#formats.findLast((format) => format.suffix === suffix);
  }
}

function wantsFile(operation: Operation | undefined): operation is Operation & { body: object } {
  const shape = operation?.stream === undefined ? operation?.body?.shape : undefined;
  return shape?.hasType('file') === true && !shape.nests && !shape.hasType('string');
}

/** Content with no type is taken to be bytes (RFC 9110 §8.3). */
export function typeOf(request: HttpRequest): string {
  const contentType = request.headers.get('content-type');
  if (contentType === json.type) return contentType;
  return contentType === null ? bytes.type : (parseMediaType(contentType)?.essence ?? '');
}

/**
 * Whether the format can give a value that the body's schema accepts. So JSON that is labelled as text gets a
 * 415, which names the cause, and not a 422 about a string.
 */
function fitsBodySchema(format: Format, operation: Operation | undefined): boolean {
  const shape = operation?.body?.shape;
  if (shape === undefined || shape.allowsAnyType) return true;
  if (format === ndjson) return shape.hasType('array');
  if (format === text)
    return ['string', 'number', 'integer', 'boolean', 'bigint', 'date'].some((type) => shape.hasType(type));
  return format !== bytes;
}

function offersOf(formats: readonly Format[], last?: readonly NamedFormat[]): Offers {
  return new Offers(
    formats.map((format) => [format.type, format]),
    formats.flatMap(aliasesOf),
    last,
  );
}

function aliasesOf(format: Format): NamedFormat[] {
  return format.aliases?.map((alias) => [alias, format]) ?? [];
}

function normalized(format: Format): Format {
  checkOptions(`The format ${format.type}`, format, {
    type: mediaType,
    aliases: is.listOf(mediaType),
    suffix: is.string,
    stringsOnly: is.boolean,
    parse: is.function,
    expresses: is.function,
    serialize: is.function,
  });
  return {
    ...format,
    type: format.type.toLowerCase(),
    aliases: format.aliases?.map((alias) => alias.toLowerCase()),
    suffix: format.suffix?.toLowerCase(),
  };
}
