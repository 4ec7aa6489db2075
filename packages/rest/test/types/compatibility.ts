// Ways to build a tree that the routes in its type must not get in the way of. Checked by `npm run typecheck`.
import { z } from 'zod';
import {
  type Api,
  type Attachable,
  type OperationOptions,
  type Resource,
  resource,
  rest,
} from '../../src/index.ts';

const one = () => 1;
declare const names: string[];

// A variable holds any resource, whatever its first value declared.
let changing = resource().get(one);
changing = changing.post(one);
changing = resource().get(() => 'text');
changing = resource().put(one);
changing = resource();
for (const name of names) changing = changing.child(name, resource().get(one));
[resource().get(one)].push(resource().delete(one), changing);

let served = rest({ a: changing });
served = rest({ b: resource().get(one) });
served = rest(changing) as Api;
served.root.child('late', changing).get(one);

// Today's types can be named, and given their arguments.
export const named: Resource<string> = resource<string>().get(({ item }) => item);
export const byName: Record<string, Attachable> = { changing };
export const annotated: Api = rest(byName);
const Query = z.object({ n: z.number() });
const options: OperationOptions = { summary: 'Any' };
const typed: OperationOptions<undefined, typeof Query> = { query: Query };
resource()
  .get(options, one)
  .put(typed, ({ query }) => query.n)
  .post<undefined, typeof Query>({ query: Query }, ({ query }) => query.n)
  .action<undefined, typeof Query>(
    'POST',
    'run',
    { query: Query, produces: ['text/csv'] },
    ({ query }) => query.n,
  )
  .each<'id', number>('id', Number, (each) => each.get(({ item }) => item.toFixed()));
resource().each<'id', number, string>('id', z.number(), String, (each) =>
  each.get(({ item }) => item.length),
);
resource<Date>().child('blank', resource());

export function withHealth<Given extends Resource>(given: Given): Given {
  return given.get(one).action('POST', 'reset', one).child('health', resource().get(one)).catchAll();
}

export function collection<Row extends { id: string }>(schema: z.ZodType<Row>, rows: Row[]) {
  return resource()
    .post({ body: schema }, ({ body }) => rows.push(body))
    .each(
      'id',
      (id) => rows.find((row) => row.id === id),
      (row) => row.get(({ item }) => item.id),
    );
}

// A function may declare in statements, and return nothing.
resource().child('statements', (blank) => {
  blank.get(one);
  blank.post(one);
});

// A tree may mention itself.
export const reflective = rest({
  document: resource().get(() => reflective.openapi()),
  again: resource().post({ query: Query }, () => reflective.call('GET', '/document')),
});
const early = resource().get(() => late.openapi());
const late = rest({ early });
export const looped = resource().child('again', (again) => again.choose(() => looped));

// Where the compiler checks a result that comes from the tree, one annotation ends the circle.
export const counted = rest({
  count: resource()
    .version((): Promise<string> => counted.call('GET', '/version'))
    .get({ returns: z.number() }, (): Promise<number> => counted.call('GET', '/total'))
    .each(
      'id',
      (id): Promise<Date> => counted.call('GET', id),
      (each) => each.get(({ item }) => item.getTime()),
    ),
});
export const plain: Api = rest({
  count: resource().get({ returns: z.number() }, () => plain.call<number>('GET', '/total')),
});

export function nested(depth: number): Resource {
  return depth === 0
    ? resource()
    : resource()
        .get(one)
        .child('below', nested(depth - 1));
}
