import { json } from '@quayside/http-core';
import { fromNode } from '@quayside/http-core/node';
import { router, serve } from '@quayside/session';
import helmet from 'helmet';
import { user } from '../http/content.ts';
import { LOOPBACK, type Start, portOf } from '../setup.ts';

const app = router()
  .use(fromNode(helmet()))
  .get('/users/:id', (request) => json(user(request.params.id)));

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
