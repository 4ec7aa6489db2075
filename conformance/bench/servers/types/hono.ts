import { join } from 'node:path';
import type { Start } from '../setup.ts';
import { SCHEMAS, forEachCollection, serveTypeCheck } from './project.ts';

// One small app for each collection, as Hono's guide advises for a large API.
const SOURCE = `import { zValidator } from '@hono/zod-validator';
import { Hono } from 'hono';
import { hc } from 'hono/client';
${SCHEMAS}
${forEachCollection(
  (name) => `
const ${name} = new Hono()
  .get('/', zValidator('query', ${name}Filter), (c) => c.json(c.req.valid('query').${name} ? [${name}Row] : [], 200))
  .post('/', zValidator('json', ${name}New), (c) => c.json({ ...${name}Row, ...c.req.valid('json') }, 201))
  .get('/:id', (c) => c.json({ ...${name}Row, id: c.req.param('id') }, 200))
  .patch('/:id', zValidator('json', ${name}New), (c) => c.json({ ...${name}Row, ...c.req.valid('json') }, 200))
  .put('/:id/move', zValidator('json', ${name}Move), (c) => c.json({ id: c.req.param('id'), to: c.req.valid('json').${name} }, 200));`,
)}
const app = new Hono()${forEachCollection((name) => `.route('/${name}', ${name})`)};
const api = hc<typeof app>('http://localhost');
const param = { id: '7' };
${forEachCollection(
  (name) => `
{ const r = await api.${name}.$get({ query: { ${name}: 'a' } }); if (r.ok) (await r.json())[0]!.created satisfies string; }
{ const r = await api.${name}.$post({ json: { ${name}: 'a', size: 1, tags: [] } }); if (r.ok) (await r.json()).size satisfies number; }
{ const r = await api.${name}[':id'].$get({ param }); if (r.ok) (await r.json()).${name} satisfies string; }
{ const r = await api.${name}[':id'].$patch({ param, json: { ${name}: 'a', size: 1, tags: [] } }); if (r.ok) (await r.json()).id satisfies string; }
{ const r = await api.${name}[':id'].move.$put({ param, json: { ${name}: 1 } }); if (r.ok) (await r.json()).to satisfies number; }`,
)}
// @ts-expect-error Types that had decayed to any would be quick to check.
(await (await api.things0[':id'].$get({ param })).json()).missing;
`;

export const start: Start = ({ root = '' }) => serveTypeCheck(join(root, 'hono'), SOURCE);
