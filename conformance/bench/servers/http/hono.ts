import { createAdaptorServer } from '@hono/node-server';
import { Hono } from 'hono';
import { type Start, listen } from '../setup.ts';
import { findUser, user } from './content.ts';

const app = new Hono()
  .get('/users/:id', (c) => c.json(user(c.req.param('id'))))
  .get('/async/:id', async (c) => c.json(await findUser(c.req.param('id'))))
  .post('/echo', async (c) => c.json(await c.req.json<object>()));

export const start: Start = () => listen(createAdaptorServer({ fetch: app.fetch }));
