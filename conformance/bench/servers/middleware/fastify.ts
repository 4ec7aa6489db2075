import bearerAuth from '@fastify/bearer-auth';
import compress from '@fastify/compress';
import cors from '@fastify/cors';
import Fastify from 'fastify';
import { findUser } from '../http/content.ts';
import { type ById, schema } from '../http/fastify.ts';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { ORIGIN, TOKEN } from './content.ts';

export const start: Start = async ({ log }) => {
  const app = Fastify({ logger: { level: 'info', file: log } });
  // A list, so that the request's Origin is compared, as ours is.
  await app.register(cors, { origin: [ORIGIN] });
  await app.register(compress);
  await app.register(bearerAuth, { keys: new Set([TOKEN]) });
  app.get<ById>('/async/:id', { schema }, async (request) => await findUser(request.params.id));
  return portOf(await app.listen(LOOPBACK));
};
