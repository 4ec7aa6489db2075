export const TOPIC = 'prices';
export const MESSAGE_START = '{"sequence":';

/** About 100 bytes. */
export function message(sequence: number): string {
  return `${MESSAGE_START}${sequence},"symbol":"QYSD","bid":101.25,"ask":101.75,"volume":48200,"venue":"harbour-exchange"}`;
}

/** The messages that a request to `/publish` asks for. */
export function requested(query: string): string[] {
  const params = new URLSearchParams(query);
  const first = Number(params.get('first'));
  return Array.from({ length: Number(params.get('count')) }, (_, index) => message(first + index));
}
