// Over a socket the router is a small part of the cost, and a slow one would hide there.
// So each request calls the router many times, and answers with the number of right matches.
import { type HttpRequest, text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { LOOPBACK, type Start, portOf } from '../setup.ts';
import { PATHS, REPEATS } from './content.ts';

export const start: Start = async ({ routes = 10 }) => {
  const table = router();
  const replies = Array.from({ length: routes }, (_, index) => text(`${index}`));
  replies.forEach((answer, index) => table.get(`/api/things${index}/:id/parts`, () => answer));

  function lookUp(request: HttpRequest) {
    let matched = 0;
    for (let step = 0; step < PATHS; step++) {
      const index = Math.floor((step * routes) / PATHS);
      const view = request.with({ path: `/api/things${index}/${step}/parts` });
      for (let repeat = 0; repeat < REPEATS; repeat++) if (table(view) === replies[index]) matched++;
    }
    return text(`${matched}`);
  }

  return portOf((await serve(lookUp, LOOPBACK)).url);
};
