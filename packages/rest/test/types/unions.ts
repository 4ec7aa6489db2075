// A method or a resource that is picked at run time has a union as its type. Checked by `npm run typecheck`.
import { z } from 'zod';
import { type Api, type OperationOptions, type Resource, resource, rest } from '../../src/index.ts';

const one = () => 1;
const Query = z.object({ n: z.number() });
declare const flag: boolean;

const picked = resource<string>();
for (const method of ['put', 'patch'] as const) {
  picked[method](({ item }) => item.length);
  picked[method]({ query: Query, returns: z.number() }, ({ query }) => query.n).get(one);
  // @ts-expect-error The result is still checked.
  picked[method]({ returns: z.string() }, one);
}
for (const verb of ['PUT', 'POST'] as const) picked.action(verb, 'run', one);
export const declarers: Resource<string>['get'][] = [picked.get, picked.post];

const parts = { a: resource().get(one), b: resource().post(one).catchAll(), c: resource() };
for (const part of [...Object.values(parts), flag ? parts.a : parts.b]) part.delete(one);
for (const part of Object.values({ a: parts.a, b: parts.b })) {
  part.guard(() => {}).put({ query: Query }, ({ query }) => query.n);
  part.action('POST', 'reset', one);
  part.action('POST', 'add', { query: Query }, ({ query }) => query.n);
  part.child('health', (health) => health.get(one));
  part.each('id', Number, (each) => each.get(({ item }) => item.toFixed()));
  part.each('id', z.number(), String, (each) => each.get(({ item }) => item.length));
  part.catchAll().for(1);
  rest(part);
}

export const folded = ['a', 'b'].reduce((tree, name) => tree.child(name, parts.a), resource().get(one));
export const byName = new Map([
  ['a', parts.a],
  ['b', parts.b],
]);
export const same: typeof parts.a = parts.b;
export const made: ReturnType<typeof rest> = rest(parts) as Api;
export const make: (...args: Parameters<typeof rest>) => Api = rest;
export const handler: Parameters<Resource['get']>[1] = one;
export const meaning = ({ errors }: OperationOptions): string | undefined => errors?.[404];
