import { serveBun } from '../bun.ts';
import type { Start } from '../setup.ts';
import { findUser, user } from './content.ts';

export const start: Start = () =>
  serveBun({
    routes: {
      '/users/:id': (request) => Response.json(user(request.params.id)),
      '/async/:id': async (request) => Response.json(await findUser(request.params.id)),
      '/echo': async (request) => Response.json(await request.json()),
    },
  });
