import { randomUUID } from 'node:crypto';
import { HttpError } from '@quayside/http-core';
import type { Hub } from '@quayside/push';
import { resource } from '@quayside/rest';
import { z } from 'zod';
import { Card, type Store } from './store.ts';

const MAX_CARDS = 500;

const NewCard = z.strictObject({ text: Card.shape.text, column: Card.shape.column.default('todo') });
const Move = z.strictObject({ column: Card.shape.column });

/** The schemas validate each request, type each handler and write the OpenAPI document. */
export function cardsResource(store: Store, hub: Hub) {
  function announce(event: 'added' | 'moved' | 'removed', card: Card): Card {
    void hub.publish('cards', card, { event });
    return card;
  }

  return resource()
    .get({ summary: 'List the cards, oldest first', returns: z.array(Card) }, () => store.list())
    .post(
      {
        summary: 'Add a card',
        consumes: ['application/json'], // not forms, which a page on any site could post
        body: NewCard,
        returns: Card,
        status: 201,
        errors: { 409: 'The board is full' },
      },
      async ({ body }) => {
        if ((await store.list()).length >= MAX_CARDS) {
          throw new HttpError(409, `The board is full at ${MAX_CARDS} cards. Remove one first`);
        }
        const card = { id: randomUUID(), ...body, createdAt: new Date().toISOString() };
        await store.add(card);
        return announce('added', card);
      },
    )
    .each(
      'id',
      (id) => store.find(id), // undefined is a 404; anything else is `item` below
      (card) =>
        card
          .get({ summary: 'Show a card', returns: Card }, ({ item }) => item)
          .patch({ summary: 'Move a card', body: Move, returns: Card }, async ({ item, body }) => {
            const moved = { ...item, ...body };
            if (!(await store.replace(moved))) throw new HttpError(404, 'The card has been removed');
            return announce('moved', moved);
          })
          .delete({ summary: 'Remove a card', status: 204 }, async ({ item }) => {
            await store.remove(item.id);
            announce('removed', item);
          }),
    );
}
