// The package `negotiator` hides q-values, so it cannot leave a tie to the order of the server's offers.
import { parseMediaType } from './media-type.ts';
import { parseParameterized, splitOutsideQuotes } from './parameters.ts';
import { remember } from './remember.ts';

/** One member of an `Accept` field, or of an `Accept-*` field (RFC 9110 §12.5). */
interface Preference {
  readonly range: string;
  readonly parameters: readonly (readonly [name: string, value: string])[];
  readonly weight: number;
}

/** How specifically a preference names an offer: 0 for no match, and higher for a more specific one. */
type Specificity = (preference: Preference, offer: string) => number;

const ANY = 1;
const RELATED = 2;
const NAMED = 3;

const readPreferences = remember((field): readonly Preference[] => {
  const preferences: Preference[] = [];
  for (const member of splitOutsideQuotes(field, ',')) {
    const { value: range, parameters } = parseParameterized(member);
    if (range === '') continue;
    const weight = Number.parseFloat(parameters.get('q') ?? '1');
    preferences.push({
      range,
      parameters: [...parameters].filter(([name]) => name !== 'q'),
      weight: Number.isNaN(weight) ? 1 : Math.min(Math.max(weight, 0), 1),
    });
  }
  return preferences;
});

/**
 * An offer has the weight of the preference that names it most specifically. The highest wins; then one
 * that is named beats one that a wildcard lets in; then the server's order decides.
 */
function choose<Offer extends string>(
  preferences: readonly Preference[],
  offers: readonly Offer[],
  specificityOf: Specificity,
): Offer | undefined {
  let best: Offer | undefined;
  let bestWeight = 0;
  let bestRank = Infinity;
  for (const offer of offers) {
    let weight = 0;
    let highest = 0;
    for (const preference of preferences) {
      const specificity = specificityOf(preference, offer);
      if (
        specificity === 0 ||
        specificity < highest ||
        (specificity === highest && preference.weight <= weight)
      )
        continue;
      highest = specificity;
      weight = preference.weight;
    }
    const rank = Math.floor(highest);
    if (weight < bestWeight || (weight === bestWeight && rank <= bestRank)) continue;
    best = offer;
    bestWeight = weight;
    bestRank = rank;
  }
  return best;
}

/** A fraction that grows with `count`, to order the preferences of one rank. */
const tieBreak = (count: number): number => count / (count + 1);

const typeSpecificity: Specificity = ({ range, parameters }, offer) => {
  const offered = parseMediaType(offer);
  if (offered === undefined) return 0;
  let matched = 0;
  for (const [name, value] of parameters) {
    const own = offered.parameters.get(name);
    // Many clients ask for `application/json; charset=utf-8`, and mean any JSON.
    if (own === undefined && name === 'charset') continue;
    if (own?.toLowerCase() !== value.toLowerCase()) return 0;
    matched++;
  }
  if (range === offered.essence) return NAMED + tieBreak(matched);
  if (range === '*/*' || range === '*') return ANY + tieBreak(matched);
  return range === `${offered.type}/*` ? RELATED + tieBreak(matched) : 0;
};

const tokenSpecificity: Specificity = ({ range }, offer) => {
  if (range === '*') return ANY;
  return (range === 'x-gzip' ? 'gzip' : range) === offer.toLowerCase() ? NAMED : 0;
};

const languageSpecificity: Specificity = ({ range, weight }, offer) => {
  if (range === '*') return ANY;
  const tag = offer.toLowerCase();
  if (tag === range) return NAMED + 1;
  if (tag.startsWith(`${range}-`)) return NAMED + tieBreak(range.length); // RFC 4647 §3.3.1
  // A client that asks for `de-CH` can read `de` (RFC 4647 §3.4), but refusing `de-CH` does not refuse `de`.
  return weight > 0 && range.startsWith(`${tag}-`) ? RELATED : 0;
};

function negotiate<Offer extends string>(
  field: string | null | undefined,
  offers: readonly Offer[],
  specificityOf: Specificity,
): Offer | undefined {
  const preferences = readPreferences(field ?? '');
  return preferences.length === 0 ? offers[0] : choose(preferences, offers, specificityOf);
}

/**
 * The offer that `Accept` likes best, or `undefined` when it takes none. No field takes the first.
 *
 * @example
 * negotiateType(request.headers.get('accept'), ['application/json', 'text/html']);
 */
export function negotiateType<const Offer extends string>(
  accept: string | null | undefined,
  offers: readonly Offer[],
): Offer | undefined {
  return negotiate(accept, offers, typeSpecificity);
}

/**
 * The same for `Accept-Encoding`. Offer `identity` to learn whether no coding is acceptable: it is,
 * as the last resort, unless the field refuses it. No field takes `identity` alone.
 *
 * @example
 * negotiateCoding(request.headers.get('accept-encoding'), ['br', 'gzip', 'identity']);
 */
export function negotiateCoding<const Offer extends string>(
  acceptEncoding: string | null | undefined,
  offers: readonly Offer[],
): Offer | undefined {
  const preferences = readPreferences(acceptEncoding ?? '');
  const chosen = choose(preferences, offers, tokenSpecificity);
  if (chosen !== undefined || preferences.some(({ range }) => range === 'identity' || range === '*'))
    return chosen;
  return offers.find((offer) => offer.toLowerCase() === 'identity');
}

/** @example negotiateCharset(request.headers.get('accept-charset'), ['utf-8']); */
export function negotiateCharset<const Offer extends string>(
  acceptCharset: string | null | undefined,
  offers: readonly Offer[],
): Offer | undefined {
  return negotiate(acceptCharset, offers, tokenSpecificity);
}

/**
 * The same for `Accept-Language`. `en` takes an offer of `en-GB`, and `en-GB` one of `en`.
 *
 * @example
 * negotiateLanguage(request.headers.get('accept-language'), ['en', 'de']) ?? 'en';
 */
export function negotiateLanguage<const Offer extends string>(
  acceptLanguage: string | null | undefined,
  offers: readonly Offer[],
): Offer | undefined {
  return negotiate(acceptLanguage, offers, languageSpecificity);
}
