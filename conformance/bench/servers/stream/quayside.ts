import { reply, text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { download, sizeOf } from './content.ts';

const app = router()
  .get('/', () => reply(download()))
  .post('/', async (request) => text(await sizeOf(request.body)));

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
