import { createHash } from 'node:crypto';
import { type HttpRequest, HttpError, json, reply, text } from '@quayside/http-core';
import { router } from '@quayside/session';
import { contentOf, digest } from './content.ts';
import { KiB } from './protocol.ts';

const PLAIN = { headers: { 'Content-Type': 'text/plain' } };

export function number(request: HttpRequest, name: string, otherwise: number): number {
  const value = Number(request.query.get(name) ?? otherwise);
  if (Number.isSafeInteger(value) && value >= 0) return value;
  throw new HttpError(400, `${name} is not a count`);
}

export async function* repeat<Item>(count: number, item: (index: number) => Item): AsyncGenerator<Item> {
  for (let index = 0; index < count; index++) yield item(index);
}

/** The routes that the gateways lead to as well. */
export function origin() {
  return router()
    .get('/users/:id', ({ params }) => json({ id: params.id }))
    .get('/whole/:label', (request) =>
      reply(contentOf(request.params.label, number(request, 'size', 0)), PLAIN),
    )
    .get('/pieces/:label', (request) => {
      const piece = (index: number) => contentOf(`${request.params.label}-${index}`, 16 * KiB);
      return reply(repeat(number(request, 'count', 2 ** 40), piece), PLAIN);
    })
    .post('/bytes', async (request) => text(digest(await request.bytes())))
    .post('/stream', async (request) => {
      const hash = createHash('sha1');
      for await (const chunk of request.stream()) hash.update(chunk);
      return text(hash.digest('hex'));
    })
    .post('/text', async (request) => json((await request.text()).length))
    .post('/json', async (request) => json(typeof (await request.json())))
    .post('/form', async (request) => json([...(await request.form())].length));
}
