import { createInterface } from 'node:readline';
import { type Measure, OURS, type Scenario } from '../harness/scenario.ts';
import { bulk } from '../load/bulk.ts';
import { type Call, send } from '../load/call.ts';
import { throughput } from '../load/throughput.ts';
import { ROWS, customers, row, withId } from '../servers/rest/content.ts';

const LINES = '/api/customers/42/invoices/7/lines';
const NEW_LINE = { product: 'Mooring rope', quantity: 4, price: 27.5 };
const NDJSON = 'application/x-ndjson';

/** The throughput of a call, from a server that first shows that it validates. */
function validated(call: Call, invalid: Partial<Call>): Measure {
  const measure = throughput(call);
  return async (server, round) => {
    const { status } = await send(server.url, { ...call, ...invalid });
    if (status !== 400 && status !== 422) throw new Error(`it answered invalid input with ${status}`);
    return measure(server, round);
  };
}

function* rows(): Generator<string> {
  for (let first = 0; first < ROWS; first += 1000) {
    yield Array.from({ length: 1000 }, (_, index) => `${JSON.stringify(row(first + index))}\n`).join('');
  }
}

const SPEED = {
  app: 'rest',
  competitors: [OURS, 'fastify'],
  schedule: 'warm',
  metric: 'perCpu',
  targets: [{ peer: 'fastify', times: 1.5 }],
} as const;

export const rest: Scenario[] = [
  {
    ...SPEED,
    id: 'rest-get',
    title: 'A validated GET, three resources deep',
    measure: validated(
      {
        path: `${LINES}?limit=5`,
        expected: JSON.stringify(customers.get('42')?.invoices.get('7')?.lines.slice(0, 5)),
      },
      { path: `${LINES}?limit=many` },
    ),
  },
  {
    ...SPEED,
    id: 'rest-post',
    title: 'A validated POST, three resources deep',
    measure: validated(
      {
        path: LINES,
        body: JSON.stringify(NEW_LINE),
        status: 201,
        expected: JSON.stringify(withId(NEW_LINE)),
      },
      { body: JSON.stringify({ ...NEW_LINE, quantity: 0 }) },
    ),
  },
  {
    id: 'rest-ndjson',
    title: 'A million NDJSON rows in and out at once',
    app: 'rest',
    competitors: [OURS],
    schedule: 'once',
    metric: 'peak',
    targets: [{ bound: 150 }],
    measure: bulk({
      path: '/api/rows',
      headers: { 'Content-Type': NDJSON, Accept: NDJSON },
      upload: rows,
      async check(reply) {
        let count = 0;
        for await (const line of createInterface({ input: reply })) {
          if (line !== JSON.stringify(row(count++))) throw new Error(`row ${count} came back as ${line}`);
        }
        if (count !== ROWS) throw new Error(`${count} rows of ${ROWS} came back`);
      },
    }),
  },
];
