import { HttpError } from '@quayside/http-core';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';

const NewShip = z.object({ name: z.string().min(1), tags: z.array(z.string()).default([]) });
const Ship = NewShip.extend({ id: z.string(), built: z.date() });
const Filter = z.object({ tags: z.array(z.string()).optional(), max: z.int().optional() });

export const BUILT = new Date('2020-01-02T03:04:05Z');

const ship = resource<z.infer<typeof Ship>>()
  .get(({ item }) => item)
  .delete(() => {})
  .action('PUT', 'moor', { body: z.object({ berth: z.int() }) }, ({ body }) => {
    if (body.berth === 13) throw new HttpError(409, 'The berth is taken', { extensions: { free: [3] } });
    return body;
  })
  .child('log', (log) =>
    log.get(async function* () {
      for (const knots of [4, 9]) yield { at: BUILT, knots };
    }),
  )
  .action('PUT', 'log', { body: z.object({ knots: z.number() }) }, ({ body }) => body.knots)
  .child('photo', (photo) => photo.get(() => new Uint8Array([0, 255])))
  .child('delete', (child) => child.get(() => 'a child'))
  .action('POST', 'then', () => 'an action');

const ships = resource()
  .get({ query: Filter, returns: z.array(Ship) }, ({ query }) =>
    (query.tags ?? []).slice(0, query.max).map((tag) => ({ id: tag, name: tag, built: BUILT })),
  )
  .post({ body: NewShip, returns: Ship, status: 201 }, ({ body }) => ({ ...body, id: '8', built: BUILT }))
  .each('id', (id) => (id === 'sunk' ? undefined : { id, name: 'Aurora', tags: [], built: BUILT }), ship);

export const api = rest({
  ships,
  files: resource()
    .catchAll()
    .get(({ segments }) => segments),
});
