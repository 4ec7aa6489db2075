import { text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { receipt } from './content.ts';

const app = router().post('/', async (request) => {
  let files = 0;
  let bytes = 0;
  for await (const part of request.parts()) {
    files++;
    for await (const chunk of part.body) bytes += chunk.length;
  }
  return text(receipt(files, bytes));
});

export const start: Start = async () => portOf((await serve(app, LOOPBACK)).url);
