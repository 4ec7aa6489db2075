// An API with one of each thing that a document can get wrong.
import { HttpError, json } from '@quayside/http-core';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import * as v from 'valibot';
import { z } from 'zod';
import { resource, rest } from '../../src/index.ts';

const Port = z.object({ code: z.string() }).meta({ id: 'Port' });
const Ship = z
  .object({ name: z.string(), home: Port, built: z.date(), grams: z.bigint() })
  .meta({ id: 'Ship' });
const Part = z.object({
  name: z.string(),
  get parts() {
    return z.array(Part).optional();
  },
});
const Scan = z.object({ scan: z.file(), meta: z.object({ pages: z.int() }) });
const Filter = z.object({
  max: z.int().optional(),
  tags: z.array(z.string()).optional(),
  near: Port.optional(),
  since: z.date().optional(),
});
const Valibot = toStandardJsonSchema(v.object({ at: v.date(), n: v.bigint() }));
const ArkType = type({ at: 'Date', n: 'bigint' });
const Taken = z.object({ errors: z.record(z.string(), z.string()), until: z.date() }).meta({ id: 'Taken' });

const aurora = { name: 'Aurora', home: { code: 'OSL' }, built: new Date(0), grams: 2n ** 70n };
const echo = ({ body }) => body;

const ship = resource()
  .version(() => 1)
  .get({ returns: Ship }, () => aurora)
  .put({ body: Ship, returns: Ship }, echo)
  .delete({ status: 204 }, () => {})
  .child('log', (log) =>
    log.get({ returns: z.object({ at: z.date() }) }, async function* () {
      yield* [{ at: new Date(0) }, { at: new Date(1) }];
    }),
  )
  .action('POST', 'log', { body: z.object({ knots: z.int() }), returns: z.int() }, ({ body }) => body.knots)
  .action('GET', 'log', { returns: z.int() }, () => 2)
  .action('PUT', 'moor', { errors: { 409: { description: 'The berth is taken', schema: Taken } } }, () => {
    throw new HttpError(409, 'Taken', { extensions: { errors: { berth: 'taken' }, until: new Date(0) } });
  })
  .action(
    'PUT',
    'sell',
    { errors: { 402: { schema: z.object({ owed: z.int() }), type: 'application/json' } } },
    () => json({ owed: 5 }, { status: 402 }),
  );

const office = resource()
  .guard(({ request }) => {
    if (request.method !== 'POST' && !request.headers.has('authorization')) throw new HttpError(401);
  })
  .get(() => undefined)
  .put({ security: [{ key: ['write'] }] }, () => {})
  .post({ security: [] }, () => 'Welcome');

export const shipyard = rest(
  {
    ships: resource()
      .get({ query: Filter, returns: z.array(Ship) }, () => [aurora])
      .post({ body: Port.optional(), returns: Port.optional() }, echo)
      .each('id', z.int(), (id) => (id % 4 === 0 ? undefined : id), ship),
    parts: resource()
      .put({ body: Part, returns: Part }, echo)
      .post({ body: z.array(Part), returns: z.array(Part) }, echo),
    scans: resource()
      .post({ body: Scan, returns: z.int() }, ({ body }) => body.meta.pages)
      .patch({ body: Scan.partial({ scan: true }), returns: z.int() }, ({ body }) => body.meta.pages)
      .put({ body: z.file(), consumes: ['image/png'], returns: z.file().mime('image/png') }, echo),
    libraries: resource()
      .put({ body: Valibot, returns: Valibot }, echo)
      .post({ body: ArkType, returns: ArkType }, echo),
    office,
  },
  {
    securitySchemes: {
      token: { type: 'http', scheme: 'bearer' },
      key: { type: 'apiKey', in: 'header', name: 'Authorization' },
    },
  },
);
