import { type Reply, allowOnly, discardBody } from '@quayside/http-core';

/** What a request has met on its way that could end in an automatic 405 or OPTIONS reply. It never changes. */
export class Refusals {
  static readonly NONE = new Refusals([], undefined);
  /** A route for this very method has declined, so it would be untrue to say that the method is not allowed. */
  static readonly VOID = new Refusals([], undefined);

  readonly #allowed: readonly string[];
  /** The first provisional reply. It is the one sent, since middleware may have added to it. */
  readonly #reply: Reply | undefined;

  private constructor(allowed: readonly string[], reply: Reply | undefined) {
    this.#allowed = allowed;
    this.#reply = reply;
  }

  get stand(): boolean {
    return this.#allowed.length > 0 || this.#reply !== undefined;
  }

  withMethods(methods: readonly string[]): Refusals {
    // Every target allows OPTIONS, so a route for that alone does not show that there is one.
    if (this === Refusals.VOID || methods.every((method) => method === 'OPTIONS')) return this;
    return new Refusals([...this.#allowed, ...methods], this.#reply);
  }

  withReply(reply: Reply): Refusals {
    if (this === Refusals.VOID || this.#reply !== undefined) discardBody(reply.body);
    if (this === Refusals.VOID) return this;
    const methods = reply.headers.get('allow')?.match(/[^\s,]+/g) ?? [];
    return new Refusals([...this.#allowed, ...methods], this.#reply ?? reply);
  }

  toReply(method: string): Reply | undefined {
    if (!this.stand) return undefined;
    if (this.#reply === undefined) return allowOnly(method, this.#allowed);
    const Allow = allowOnly('OPTIONS', this.#allowed).headers.get('allow');
    return this.#reply.with({ headers: { Allow } });
  }
}
