import { Hono } from 'hono';
import { findUser, user } from './content.ts';

export const app = new Hono()
  .get('/users/:id', (c) => c.json(user(c.req.param('id'))))
  .get('/async/:id', async (c) => c.json(await findUser(c.req.param('id'))))
  .post('/echo', async (c) => c.json(await c.req.json<object>()));
