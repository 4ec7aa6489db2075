import { createAdaptorServer } from '@hono/node-server';
import { type Start, listen } from '../setup.ts';
import { app } from './hono-app.ts';

export const start: Start = ({ fastGlobals = true }) =>
  listen(createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: fastGlobals }));
