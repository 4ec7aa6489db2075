import { join } from 'node:path';
import type { Start } from '../setup.ts';
import { SCHEMAS, forEachCollection, serveTypeCheck } from './project.ts';

const SOURCE = `import { resource, rest } from '@quayside/rest';
import { client } from '@quayside/rest/client';
${SCHEMAS}
${forEachCollection(
  (name) => `
const ${name} = resource()
  .get({ query: ${name}Filter }, ({ query }) => (query.${name} ? [${name}Row] : []))
  .post({ body: ${name}New, status: 201 }, ({ body }) => ({ ...${name}Row, ...body }))
  .each('id', (id) => ({ ...${name}Row, id }), (one) => one
    .get(({ item }) => item)
    .patch({ body: ${name}New }, ({ item, body }) => ({ ...item, ...body }))
    .action('PUT', 'move', { body: ${name}Move }, ({ item, body }) => ({ id: item.id, to: body.${name} })));`,
)}
const app = rest({ ${forEachCollection((name) => `${name},`)} });
const api = client<typeof app>('http://localhost');
${forEachCollection(
  (name) => `
(await api.${name}.get({ query: { ${name}: 'a' } }))[0]!.created satisfies string;
(await api.${name}.post({ body: { ${name}: 'a', size: 1, tags: [] } })).size satisfies number;
(await api.${name}('7').get()).${name} satisfies string;
(await api.${name}('7').patch({ body: { ${name}: 'a', size: 1, tags: [] } })).id satisfies string;
(await api.${name}('7').move.put({ body: { ${name}: 1 } })).to satisfies number;`,
)}
// @ts-expect-error Types that had decayed to any would be quick to check.
(await api.things0('7').get()).missing;
`;

export const start: Start = ({ root = '' }) => serveTypeCheck(join(root, 'quayside'), SOURCE);
