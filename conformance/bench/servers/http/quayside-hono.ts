import { fromFetch, installFastGlobals } from '@quayside/http-core/fetch';
import { serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { app } from './hono-app.ts';

export const start: Start = async ({ fastGlobals }) => {
  if (fastGlobals) installFastGlobals();
  return portOf((await serve(fromFetch(app.fetch), LOOPBACK)).url);
};
