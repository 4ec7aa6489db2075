import { json } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { findUser, user } from './content.ts';

const app = router()
  .get('/users/:id', (request) => json(user(request.params.id)))
  .get('/async/:id', async (request) => json(await findUser(request.params.id)))
  .post('/echo', async (request) => json(await request.json()));

export const start: Start = async ({ tls, directIo }) =>
  portOf((await serve(app, { ...LOOPBACK, tls, directIo })).url);
