// The fastest way to run helmet on Fastify: it is set up once, and called with the raw request and response.
import Fastify from 'fastify';
import helmet from 'helmet';
import type { Start } from '../setup.ts';
import { listenWithRoute } from './fastify-route.ts';

export const start: Start = () => {
  const secure = helmet();
  const app = Fastify();
  app.addHook('onRequest', (request, reply, done) => secure(request.raw, reply.raw, () => done()));
  return listenWithRoute(app);
};
