// A client resumes a TLS session with a ticket, which only the key that sealed it can open. All workers
// derive their keys from one random secret, which the first process keeps in memory. It is replaced
// regularly, since whoever steals it can read the TLS 1.2 sessions of its time (RFC 9325 §3.4).
import { hkdfSync } from 'node:crypto';
import type { Server } from 'node:tls';
import { callPool, isPoolWorker } from '../cluster/calls.ts';
import { ticketSecret } from '../cluster/ticket-secret.ts';

/** Stands for a lifetime of `Infinity`, which JSON cannot carry. */
const FOR_EVER = Number.MAX_SAFE_INTEGER;
const LONGEST_TIMER = 2 ** 31 - 1;

/** Keeps the ticket keys of one listener current, through its reloads. */
export class TicketKeys {
  #user: { readonly server: Server; readonly fingerprint: string } | undefined;
  #secret: string | undefined;
  #timer: NodeJS.Timeout | undefined;

  /** Servers open each other's tickets only if they have the same `fingerprint`. */
  supply(server: Server, fingerprint: string, lifetime: number): void {
    this.stop();
    this.#user = { server, fingerprint };
    // After a reload in a worker, the secret at hand serves until the first process has answered.
    this.#setKeys();
    void this.#renew(Math.min(lifetime, FOR_EVER));
  }

  stop(): void {
    clearTimeout(this.#timer);
    this.#user = undefined;
  }

  async #renew(lifetime: number): Promise<void> {
    const user = this.#user;
    // A new worker asks this before it asks to listen, so it has the answer before any connection.
    const { secret, remaining } = isPoolWorker()
      ? await callPool('ticketSecret', lifetime)
      : ticketSecret(lifetime);
    if (user !== this.#user) return;
    this.#secret = secret;
    this.#setKeys();
    this.#timer = setTimeout(() => void this.#renew(lifetime), Math.min(remaining, LONGEST_TIMER)).unref();
  }

  #setKeys(): void {
    if (this.#user === undefined || this.#secret === undefined) return;
    const { server, fingerprint } = this.#user;
    server.setTicketKeys(Buffer.from(hkdfSync('sha256', this.#secret, '', fingerprint, 48)));
  }
}
