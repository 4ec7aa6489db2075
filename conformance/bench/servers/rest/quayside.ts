import { resource, rest } from '@quayside/rest';
import { router, serve } from '@quayside/session';
import { z } from 'zod';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { customers, withId } from './content.ts';

const NewOrderLine = z.object({ product: z.string().min(1), quantity: z.int().min(1), price: z.number() });
const OrderLine = z.object({ id: z.int(), ...NewOrderLine.shape });
const Page = z.object({ limit: z.int().min(1).max(100) });
const Row = OrderLine.extend({ quantity: z.int() });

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
                .get({ query: Page, returns: z.array(OrderLine) }, ({ item, query }) =>
                  item.lines.slice(0, query.limit),
                )
                .post({ body: NewOrderLine, returns: OrderLine, status: 201 }, ({ body }) => withId(body)),
            ),
        ),
      ),
  ),
  rows: resource().post({ stream: 'values', body: Row, returns: Row }, ({ body }) => body),
};

const app = router().mount('/api', rest(tree, { title: 'Billing' }));

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
