import { createHash } from 'node:crypto';

/** Choices that depend on nothing but the name, so each client of a run can be repeated alone. */
export class Random {
  readonly #name: string;
  #drawn = 0;

  constructor(...name: (string | number)[]) {
    this.#name = name.join('/');
  }

  /** A whole number from 0 to just below `limit`. */
  below(limit: number): number {
    return (
      createHash('sha1')
        .update(`${this.#name}/${this.#drawn++}`)
        .digest()
        .readUIntBE(0, 6) % limit
    );
  }

  /** The same, with each order of magnitude equally likely. */
  size(limit: number): number {
    return Math.floor(limit ** (this.below(1000) / 1000));
  }

  percent(chance: number): boolean {
    return this.below(100) < chance;
  }

  pick<Item>(items: readonly Item[]): Item {
    return items[this.below(items.length)] as Item;
  }
}
