import { type Reply, allowOnly, discardBody } from '@quayside/http-core';

/** The other methods that a path allows, collected for the automatic 405 or OPTIONS reply. It is immutable. */
export class AllowedMethods {
  static readonly NONE = new AllowedMethods([], undefined);
  /** A route for this very method has declined, so it would be untrue to say that the method is not allowed. */
  static readonly DECLINED = new AllowedMethods([], undefined);

  readonly #allowed: readonly string[];
  /** The first provisional reply. It is the one sent, since middleware may have added to it. */
  readonly #reply: Reply | undefined;

  private constructor(allowed: readonly string[], reply: Reply | undefined) {
    this.#allowed = allowed;
    this.#reply = reply;
  }

  get hasReply(): boolean {
    return this.#allowed.length > 0 || this.#reply !== undefined;
  }

  withMethods(methods: readonly string[]): AllowedMethods {
    // Every target allows OPTIONS, so a route for OPTIONS alone does not show that the resource exists.
    if (this === AllowedMethods.DECLINED || methods.every((method) => method === 'OPTIONS')) return this;
    return new AllowedMethods([...this.#allowed, ...methods], this.#reply);
  }

  withReply(reply: Reply): AllowedMethods {
    if (this === AllowedMethods.DECLINED || this.#reply !== undefined) discardBody(reply.body);
    if (this === AllowedMethods.DECLINED) return this;
    const methods = reply.headers.get('allow')?.match(/[^\s,]+/g) ?? [];
    return new AllowedMethods([...this.#allowed, ...methods], this.#reply ?? reply);
  }

  toReply(method: string): Reply | undefined {
    if (!this.hasReply) return undefined;
    if (this.#reply === undefined) return allowOnly(method, this.#allowed);
    const Allow = allowOnly('OPTIONS', this.#allowed).headers.get('allow');
    return this.#reply.with({ headers: { Allow } });
  }
}
