import Fastify from 'fastify';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { findUser, user } from './content.ts';

export interface ById {
  Params: { id: string };
}

// A response schema gives Fastify its compiled serializer.
const properties = { id: { type: 'string' }, name: { type: 'string' }, active: { type: 'boolean' } };
export const schema = { response: { 200: { type: 'object', properties } } };

export const start: Start = async ({ tls }) => {
  const app = Fastify({ https: tls ?? null })
    .get<ById>('/users/:id', { schema }, (request, reply) => void reply.send(user(request.params.id)))
    .get<ById>('/async/:id', { schema }, async (request) => await findUser(request.params.id))
    .post('/echo', (request, reply) => void reply.send(request.body));
  return portOf(await app.listen(LOOPBACK));
};
