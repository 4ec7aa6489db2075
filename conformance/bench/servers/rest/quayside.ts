import { resource, rest } from '@quayside/rest';
import { router, serve } from '@quayside/session';
import { z } from 'zod';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { customers, withId } from './content.ts';

const NewLine = z.object({ product: z.string().min(1), quantity: z.int().min(1), price: z.number() });
const Line = z.object({ id: z.int(), ...NewLine.shape });
const Page = z.object({ limit: z.int().min(1).max(100) });
const Row = Line.extend({ quantity: z.int() });

const tree = {
  customers: resource().each(
    'customer',
    (id) => customers.get(id),
    (customer) =>
      customer.child('invoices', (invoices) =>
        invoices.each(
          'invoice',
          (id, { item }) => item.invoices.get(id),
          (invoice) =>
            invoice.child('lines', (lines) =>
              lines
                .get({ query: Page, returns: z.array(Line) }, ({ item, query }) =>
                  item.lines.slice(0, query.limit),
                )
                .post({ body: NewLine, returns: Line, status: 201 }, ({ body }) => withId(body)),
            ),
        ),
      ),
  ),
  rows: resource().post({ stream: 'values', body: Row, returns: Row }, ({ body }) => body),
};

const app = router().mount('/api', rest(tree, { title: 'Billing' }));

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
