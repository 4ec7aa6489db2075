import type { FastifyInstance } from 'fastify';
import { user } from '../http/content.ts';
import { LOOPBACK, portOf } from '../setup.ts';

// A response schema gives Fastify its compiled serializer.
const properties = { id: { type: 'string' }, name: { type: 'string' }, active: { type: 'boolean' } };
const schema = { response: { 200: { type: 'object', properties } } };

export async function listenWithRoute(app: FastifyInstance): Promise<number> {
  app.get<{ Params: { id: string } }>('/users/:id', { schema }, (request, reply) => {
    void reply.send(user(request.params.id));
  });
  return portOf(await app.listen(LOOPBACK));
}
