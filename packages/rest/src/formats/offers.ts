import { type HttpRequest, type Reply, reply } from '@quayside/http-core';
import { negotiateType } from '@quayside/http-core/fields';
import { EVENT_STREAM } from '../streams/framing.ts';
import { bytes, json, verbatim } from './built-in.ts';
import type { Format } from './format.ts';
import { urlEncoded } from './forms.ts';

/** One media type that a reply can have. Its replies are made once, and lack only a body. */
export interface Offer {
  readonly type: string;
  readonly format: Format;
  readonly textReply: Reply;
  readonly bytesReply: Reply;
}

export type NamedFormat = readonly [type: string, format: Format];

const MAX_REMEMBERED = 64;

/** The types that an operation offers, ranked once for each `Accept` that clients send. */
export class Offers {
  /** Without the aliases, which are sent only to a client that takes nothing else. */
  readonly listed: readonly Offer[];
  readonly #all: readonly Offer[];
  readonly #rankings = new Map<string, readonly Offer[]>();

  /** `last` are listed too, but even an alias comes before them where the client likes both as much. */
  constructor(
    listed: readonly NamedFormat[],
    aliases: readonly NamedFormat[],
    last: readonly NamedFormat[] = [],
  ) {
    this.listed = [...listed, ...last].map(createOffer);
    this.#all = [...listed, ...aliases, ...last].map(createOffer);
  }

  get types(): string[] {
    return this.listed.map(({ type }) => type);
  }

  /** The offers that the client takes, best first. */
  accepted(request: HttpRequest): readonly Offer[] {
    const accept = request.headers.get('accept');
    if (accept === null || accept === '*/*') return this.listed;
    let ranking = this.#rankings.get(accept);
    if (ranking === undefined) {
      if (this.#rankings.size === MAX_REMEMBERED) this.#rankings.clear();
      this.#rankings.set(accept, (ranking = this.#rank(accept)));
    }
    return ranking;
  }

  #rank(accept: string): readonly Offer[] {
    if (isAddressBar(accept)) {
      return this.listed.toSorted(
        (left, right) => Number(right.format === json) - Number(left.format === json),
      );
    }
    const left = new Map(this.#all.map((offer) => [offer.type, offer]));
    const ranking: Offer[] = [];
    for (;;) {
      const best = left.get(negotiateType(accept, [...left.keys()]) ?? '');
      if (best === undefined) return ranking;
      ranking.push(best);
      left.delete(best.type);
    }
  }
}

/** A browser ranks XML above JSON, which is not what the person who typed the address wants. */
function isAddressBar(accept: string): boolean {
  // A made-up type is accepted only if the field has `*/*`.
  return (
    /^\s*text\/html\s*(?:[,;]|$)/i.test(accept) && negotiateType(accept, ['unknown/unknown']) !== undefined
  );
}

function createOffer([type, format]: NamedFormat): Offer {
  // nginx holds a reply back until its buffer is full, unless it is told not to.
  const live = type === EVENT_STREAM && { 'Cache-Control': 'no-cache', 'X-Accel-Buffering': 'no' };
  const labelled = (contentType: string): Reply =>
    reply(null, { headers: { 'Content-Type': contentType, Vary: 'Accept', ...live } });
  const hasCharset = type.startsWith('text/') || ![verbatim, bytes, urlEncoded].includes(format);
  return {
    type,
    format,
    textReply: labelled(hasCharset ? `${type}; charset=utf-8` : type),
    bytesReply: labelled(type),
  };
}
