// Checked by `npm run typecheck`, and never run. A line that stops being an error fails the check.
import { z } from 'zod';
import { resource, rest, result } from '../../src/index.ts';
import { Invoice, Line, NewInvoice, createStore } from '../support/billing.ts';

const store = createStore();
const line = resource<Line>().get(({ item }) => item.sku);

// @ts-expect-error The schema has no such member.
resource().get({ query: z.object({ limit: z.number() }) }, ({ query }) => query.offset);
// @ts-expect-error A body with no schema is unknown.
resource().post(({ body }) => store.add(body));
// @ts-expect-error The result lacks members that `returns` needs.
resource().post({ body: NewInvoice, returns: Invoice }, ({ body }) => body);
// @ts-expect-error The same, later.
resource().post({ body: NewInvoice, returns: Invoice }, async ({ body }) => body);
// @ts-expect-error The same, wrapped.
resource().post({ body: NewInvoice, returns: Invoice }, ({ body }) => result(body, { status: 201 }));
// @ts-expect-error The handler forgets its result.
resource().get({ returns: Invoice }, () => {});
// @ts-expect-error The stream yields the wrong type.
resource().get({ returns: z.number() }, async function* () {
  yield 'one';
});
// @ts-expect-error A streamed body is not one value.
resource().post({ stream: 'values', body: Line }, ({ body }) => body.sku);
// @ts-expect-error There is no such option.
resource().post({ boddy: NewInvoice }, () => {});
// @ts-expect-error This is not a schema.
resource().post({ body: { type: 'object' } }, () => {});
// @ts-expect-error There is no such method.
resource().action('FETCH', 'retry', () => {});
// @ts-expect-error No loader has given an item.
resource().get(({ item }) => item.id);
// @ts-expect-error The item has no such member.
resource().each('id', store.find, (invoice) => invoice.get(({ item }) => item.total));
// @ts-expect-error No ancestor has this name.
resource().each('id', store.find, (invoice) => invoice.get(({ items }) => items.line));
// @ts-expect-error The schema gives a number, and the loader takes a string.
resource().each('id', z.number(), store.find, resource());
// @ts-expect-error The resource needs a line, and the loader finds an invoice.
resource().each('id', store.find, line);
// @ts-expect-error The same, for a static child.
resource<Invoice>().child('line', line);
// @ts-expect-error The same, at the root.
rest({ line });
// @ts-expect-error The same, chosen at run time.
resource<Invoice>().choose(() => line);
// @ts-expect-error The same, for a pin.
resource<Invoice>().post(({ pin }) => pin({ resource: line }));
// @ts-expect-error The item is not a line.
line.for('text');
// @ts-expect-error The resource needs an ancestor that is not there.
resource().each('id', store.find, resource<Invoice, { shop: string }>());
// @ts-expect-error A guard throws or replies; a condition would be easy to get wrong.
resource().guard(({ request }) => request.user !== undefined);
