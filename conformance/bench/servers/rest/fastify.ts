import Fastify from 'fastify';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { type NewOrderLine, customers, withId } from './content.ts';

interface Params {
  customer: string;
  invoice: string;
}

const PATH = '/api/customers/:customer/invoices/:invoice/lines';

const fields = {
  product: { type: 'string', minLength: 1 },
  quantity: { type: 'integer', minimum: 1 },
  price: { type: 'number' },
};
const object = (properties: object) => ({ type: 'object', properties, required: Object.keys(properties) });
const line = object({ id: { type: 'integer' }, ...fields });
const querystring = object({ limit: { type: 'integer', minimum: 1, maximum: 100 } });

const find = ({ customer, invoice }: Params) => customers.get(customer)?.invoices.get(invoice);

const app = Fastify()
  .get<{ Params: Params; Querystring: { limit: number } }>(
    PATH,
    { schema: { querystring, response: { 200: { type: 'array', items: line } } } },
    ({ params, query }, reply) => {
      const invoice = find(params);
      if (invoice) void reply.send(invoice.lines.slice(0, query.limit));
      else reply.callNotFound();
    },
  )
  .post<{ Params: Params; Body: NewOrderLine }>(
    PATH,
    { schema: { body: object(fields), response: { 201: line } } },
    ({ params, body }, reply) => {
      if (find(params)) void reply.code(201).send(withId(body));
      else reply.callNotFound();
    },
  );

export const start: Start = async () => portOf(await app.listen(LOOPBACK));
