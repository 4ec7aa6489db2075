import Fastify from 'fastify';
import type { Board, RunningServer } from '../board.ts';
import { BASE, FLAGS, HARBOUR } from './content.ts';
import { startQuayside } from './quayside.ts';

const properties = {
  sku: { type: 'string' },
  quantity: { type: 'integer', minimum: 1 },
  tags: { type: 'array', items: { type: 'string' } },
};
const order = { type: 'object', properties, required: Object.keys(properties) };

async function startFastify(): Promise<RunningServer> {
  const app = Fastify({ forceCloseConnections: true })
    .get(FLAGS.rest, () => HARBOUR)
    .post(`${BASE}/echo`, ({ body }) => body)
    .post(`${BASE}/orders`, { schema: { body: order } }, ({ body }) => body);
  const url = await app.listen({ port: 0, host: '127.0.0.1' });
  return { url, flags: FLAGS, close: () => app.close() };
}

/** A peer has only the fixtures that it can serve by itself: with the rest, our own code would be judged. */
export const rest: Board = {
  title: 'REST',
  sections: ['rest-resource', 'rest-bodies', 'rest-formats', 'rest-updates', 'rest-streams', 'rest-openapi'],
  ours: { name: 'Quayside', start: startQuayside },
  peers: [{ name: 'Fastify', package: 'fastify', start: startFastify }],
};
