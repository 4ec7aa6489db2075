import helmet from '@fastify/helmet';
import Fastify from 'fastify';
import type { Start } from '../setup.ts';
import { listenWithRoute } from './fastify-route.ts';

export const start: Start = async () => {
  const app = Fastify();
  await app.register(helmet);
  return listenWithRoute(app);
};
