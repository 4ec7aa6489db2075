import { HttpError } from '@quayside/http-core';
import { resource, rest, result } from '@quayside/rest';
import { router, serve } from '@quayside/session';
import { z } from 'zod';
import type { RunningServer } from '../board.ts';
import { BASE, FLAGS, HARBOUR } from './content.ts';

const Order = z.object({ sku: z.string(), quantity: z.int().min(1), tags: z.array(z.string()) });

function documents() {
  const stored = new Map<string, { value: unknown; revision: number }>();
  let revisions = 0;
  return resource().each(
    'name',
    // Every name is found, so that a PUT can create.
    (name) => name,
    (document) =>
      document
        .version(({ item }) => stored.get(item)?.revision)
        .get(({ item }) => {
          if (!stored.has(item)) throw new HttpError(404, 'No such document');
          return stored.get(item)?.value;
        })
        .put(({ item, body }) => {
          const status = stored.has(item) ? 204 : 201;
          stored.set(item, { value: body, revision: ++revisions });
          return result(undefined, { status });
        })
        .delete(({ item }) => void stored.delete(item)),
  );
}

export async function startQuayside(): Promise<RunningServer> {
  const api = rest({
    harbour: resource()
      .version(() => 1)
      .get(() => HARBOUR),
    echo: resource().post(({ body }) => body),
    orders: resource().post({ body: Order, returns: Order }, ({ body }) => body),
    documents: documents(),
    rows: resource().post({ stream: 'values' }, ({ body }) => body),
  });
  const server = await serve(router().mount(BASE, api), { port: 0 });
  const flags = { ...FLAGS, openapi: `${BASE}/openapi.json` };
  return { url: String(server.url), flags, close: () => server.close() };
}
