import { type Api, resource, rest } from '@quayside/rest';
import { z } from 'zod';

const Order = z.object({
  customer: z.string(),
  count: z.number().int(),
  tags: z.array(z.string()).optional(),
});
const Filter = z.object({
  count: z.number().int().min(0).max(100_000).default(3),
  tags: z.array(z.string()).optional(),
});

async function* orders(count: number): AsyncGenerator<z.infer<typeof Order>> {
  for (let index = 0; index < count; index++) yield { customer: 'Acme', count: index };
}

/** A result may not hold a file, which JSON would send as `{}`. */
function withFileNames(value: unknown): unknown {
  if (value instanceof File) return value.name;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map(withFileNames);
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, withFileNames(member)]));
}

export function api(): Api {
  return rest({
    any: resource().post(({ body }) => ({ type: typeof body })),
    mirror: resource().post(({ body, request }) => ({
      body: /multipart/i.test(request.headers.get('content-type') ?? '') ? withFileNames(body) : body,
    })),
    orders: resource()
      .get({ query: Filter }, ({ query }) => orders(query.count))
      .post({ body: Order, returns: Order }, ({ body }) => body)
      .each(
        'id',
        z.number().int(),
        (count) => ({ customer: 'Acme', count }),
        (order) =>
          order
            .version(({ item }) => item.count)
            .get(({ item }) => item)
            .catchAll()
            .action('GET', 'audit', ({ args, segments }) => ({ args, segments })),
      ),
    totals: resource().post({ body: Order, stream: 'values' }, async ({ body }) => {
      let total = 0;
      for await (const { count } of body) total += count;
      return { total };
    }),
  });
}
