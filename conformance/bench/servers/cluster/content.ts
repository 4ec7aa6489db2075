/** The topics numbered from `first`, of which there are `count`. */
export interface TopicRange {
  readonly first: number;
  readonly count: number;
}

export const queryOf = ({ first, count }: TopicRange): string => `first=${first}&count=${count}`;

export function topicsIn(query: URLSearchParams): string[] {
  const first = Number(query.get('first'));
  return Array.from({ length: Number(query.get('count')) }, (_, index) => `prices-${first + index}`);
}

/** About 100 bytes as JSON. */
export function event(topic: string, sequence: number) {
  return { topic, sequence, bid: 101.25, ask: 101.75, volume: 48_200, venue: 'harbour-exchange' };
}

/** The events that a request to `/publish` asks for: a burst for each topic. */
export function requested(query: URLSearchParams) {
  const [first, length] = [Number(query.get('sequence')), Number(query.get('burst'))];
  return topicsIn(query).flatMap((topic) =>
    Array.from({ length }, (_, index) => event(topic, first + index)),
  );
}
