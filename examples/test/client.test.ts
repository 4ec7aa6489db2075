import { client } from '@quayside/rest/client';
import { expect, test } from 'vitest';
import type { cardsResource } from '../src/cards.ts';
import { start } from './support/program.ts';

test("the typed client works the board's cards", async () => {
  const { url } = await start();
  const cards = client<ReturnType<typeof cardsResource>>(`${url}/api/cards`);

  const card = await cards.post({ body: { text: 'Paint the hull' } });
  expect(card).toMatchObject({ text: 'Paint the hull', column: 'todo' });
  const moved = await cards(card.id).patch({ body: { column: 'done' } });
  expect(moved).toEqual({ ...card, column: 'done' });
  expect(await cards.get()).toContainEqual(moved);

  await expect(cards.post({ body: { text: '' } })).rejects.toMatchObject({
    status: 422,
    problem: { errors: [{ pointer: '/text' }] },
  });
  await cards(card.id).delete();
  await expect(cards(card.id).get()).rejects.toMatchObject({ status: 404 });
});
