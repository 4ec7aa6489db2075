import { z } from 'zod';

export const Card = z.object({
  id: z.uuid(),
  text: z.string().trim().min(1).max(280),
  column: z.enum(['todo', 'doing', 'done']),
  createdAt: z.iso.datetime(),
});
export type Card = z.infer<typeof Card>;

/** What all the processes of one board must agree on. */
export interface Store {
  list(): Promise<Card[]>;
  find(id: string): Promise<Card | undefined>;
  add(card: Card): Promise<unknown>;
  /** Gives `false`, and stores nothing, when the card has been removed. */
  replace(card: Card): Promise<boolean>;
  remove(id: string): Promise<unknown>;
  close(): void;
}

export function memoryStore(): Store {
  const cards = new Map<string, Card>();
  return {
    list: async () => [...cards.values()],
    find: async (id) => cards.get(id),
    add: async (card) => cards.set(card.id, card),
    replace: async (card) => cards.has(card.id) && Boolean(cards.set(card.id, card)),
    remove: async (id) => cards.delete(id),
    close() {},
  };
}
