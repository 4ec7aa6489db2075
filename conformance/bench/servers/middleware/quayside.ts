import { timingSafeEqual } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { json } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { accessLog, bearerAuth, compress, cors } from '@quayside/session/middleware';
import { findUser } from '../http/content.ts';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { ORIGIN, TOKEN } from './content.ts';

const KEY = Buffer.from(TOKEN);

/** In constant time, as Fastify's plugin compares. */
function verify(token: string): boolean {
  const sent = Buffer.from(token);
  return sent.length === KEY.length && timingSafeEqual(sent, KEY);
}

export const start: Start = async ({ log = '' }) => {
  const app = router()
    .use(accessLog({ format: 'json', stream: createWriteStream(log, { flags: 'a' }) }))
    .use(cors({ origin: ORIGIN }))
    .use(compress())
    .use(bearerAuth({ verify }))
    .get('/async/:id', async (request) => json(await findUser(request.params.id)));
  return portOf((await serve(app, LOOPBACK)).url);
};
