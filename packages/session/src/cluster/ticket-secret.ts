import { randomBytes } from 'node:crypto';

export interface TicketSecret {
  readonly secret: string;
  /** Milliseconds until it is replaced. */
  readonly remaining: number;
}

const secrets = new Map<number, { readonly secret: string; readonly expires: number }>();

/** This process's current secret for listeners whose keys have this lifetime. */
export function ticketSecret(lifetime: number): TicketSecret {
  const now = performance.now();
  let current = secrets.get(lifetime);
  if (current === undefined || current.expires <= now) {
    current = { secret: randomBytes(32).toString('base64'), expires: now + lifetime };
    secrets.set(lifetime, current);
  }
  return { secret: current.secret, remaining: Math.ceil(current.expires - now) };
}
