// Checked by `npm run typecheck`, and never run.
import { type Handler, HttpError, redirect, reply } from '@quayside/http-core';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { type Call, resource, rest, result } from '../../src/index.ts';
import { Invoice, Line, NewInvoice, createStore } from '../support/billing.ts';

const store = createStore();

const invoices = resource()
  .get({ query: z.object({ limit: z.number().int().optional() }) }, ({ query }) => {
    expectTypeOf(query).toEqualTypeOf<{ limit?: number | undefined }>();
    return store.list(query);
  })
  .post({ body: NewInvoice, returns: Invoice, status: 201 }, ({ body }) => {
    expectTypeOf(body).toEqualTypeOf<z.infer<typeof NewInvoice>>();
    return store.add(body);
  })
  .each(
    'id',
    (id) => {
      expectTypeOf(id).toEqualTypeOf<string>();
      return store.find(id);
    },
    (invoice) =>
      invoice
        .get(({ item, params, query, body }) => {
          expectTypeOf(item).toEqualTypeOf<Invoice>();
          expectTypeOf(params).toEqualTypeOf<{ id: string }>();
          expectTypeOf(query['any']).toEqualTypeOf<string | string[] | undefined>();
          expectTypeOf(body).toBeUnknown();
        })
        .action('PUT', 'retry', ({ item, args }) => {
          expectTypeOf(args).toEqualTypeOf<Record<string, unknown>>();
          return store.retry(item, args);
        })
        .child('lines', (lines) =>
          lines.each(
            'n',
            z.number().int(),
            async (n, { item }) => item.lines[n] ?? null,
            (line) =>
              line.get(({ item, items, params }) => {
                expectTypeOf(item).toEqualTypeOf<Line>();
                expectTypeOf(items).toEqualTypeOf<{ id: Invoice; n: Line }>();
                expectTypeOf(params).toEqualTypeOf<{ id: string; n: number }>();
              }),
          ),
        ),
  );

expectTypeOf(rest({ invoices }, { title: 'Billing' })).toExtend<Handler>();
expectTypeOf(rest(invoices)).toExtend<Handler>();

// A handler is given what a schema puts out, and returns what `returns` takes in.
resource().put(
  {
    params: z.object({ id: z.number() }),
    query: v.object({ force: v.optional(v.boolean(), false) }),
    body: z.object({ size: z.string().transform((text) => text.length) }),
    returns: z.object({ state: z.enum(['open', 'paid']), note: z.string().default('') }),
  },
  async ({ params, args }) => {
    expectTypeOf(params.id).toEqualTypeOf<number>();
    expectTypeOf(args.force).toEqualTypeOf<boolean>();
    expectTypeOf(args.size).toEqualTypeOf<number>();
    expectTypeOf(args['other']).toBeUnknown();
    if (args.force) return redirect('/');
    return args.size > 1 ? result({ state: 'paid' }, { status: 202 }) : { state: 'open' };
  },
);

resource()
  .post({ body: z.object({ note: z.string() }).optional() }, ({ args }) => {
    expectTypeOf(args.note).toEqualTypeOf<string | undefined>();
  })
  .put({ stream: 'chunks' }, ({ body }) => {
    expectTypeOf(body).toEqualTypeOf<AsyncIterable<Uint8Array>>();
    return reply(body);
  })
  .action(
    'POST',
    'import',
    { stream: 'values', body: Line, returns: z.number() },
    async function* ({ body }) {
      expectTypeOf(body).toEqualTypeOf<AsyncIterable<Line>>();
      for await (const line of body) yield line.quantity;
    },
  )
  .guard(({ request }) => {
    if (request.user === undefined) throw new HttpError(401);
  });

// A resource from another file fits wherever the tree gives at least what it needs.
const summary = resource<{ customer: string }, { id: Invoice }>().get(({ items }) => items.id.lines);
const show = ({ item }: Call<{ customer: string }>): string => item.customer;
resource().each('id', store.find, (invoice) =>
  invoice.child('summary', summary).child('all', invoices).get(show),
);
resource().each('id', store.find, summary);

type Folder = { kind: 'folder'; entries: Map<string, Folder | Document> };
type Document = { kind: 'document'; text: string };
const document = resource<Document>().get(({ item }) => item.text);
const folder = resource<Folder>();
folder.each(
  'name',
  (name, { item }) => item.entries.get(name),
  (entry) => entry.choose(({ item }) => (item.kind === 'folder' ? folder.for(item) : document.for(item))),
);
rest({ files: folder.for({ kind: 'folder', entries: new Map() }) });
