import proxy from '@fastify/http-proxy';
import Fastify from 'fastify';
import { LOOPBACK, type Start, portOf } from '../setup.ts';

export const start: Start = async ({ upstream = '' }) =>
  portOf(await Fastify().register(proxy, { upstream }).listen(LOOPBACK));
