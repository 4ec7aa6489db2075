// Checked by `npm run typecheck`, and never run. A line that stops being an error fails the check.
import { redirect } from '@quayside/http-core';
import { type } from 'arktype';
import * as v from 'valibot';
import { expectTypeOf } from 'vitest';
import { z } from 'zod';
import { type Client, type UntypedClient, client } from '../../src/client.ts';
import { resource, rest, result } from '../../src/index.ts';
import type { api } from '../support/harbour.ts';

type Ship = { id: string; name: string; tags: string[]; built: string };
const { ships, files } = client<typeof api>('https://example.com/api');

expectTypeOf(await ships.get()).toEqualTypeOf<Ship[]>();
expectTypeOf(await ships.get({ query: { tags: ['a', 'b'], max: 2 } })).toEqualTypeOf<Ship[]>();
expectTypeOf(await ships.post({ body: { name: 'Aurora' } })).toEqualTypeOf<Ship>();
expectTypeOf(await ships('7').get()).toEqualTypeOf<Ship>();
expectTypeOf(await ships(7).delete()).toEqualTypeOf<undefined>();
expectTypeOf(await ships('7').moor.put({ body: { berth: 3 } })).toEqualTypeOf<{ berth: number }>();
expectTypeOf(await ships('7').log.get()).toEqualTypeOf<AsyncIterable<{ at: string; knots: number }>>();
expectTypeOf(await ships('7').photo.get()).toEqualTypeOf<Blob>();
expectTypeOf(await ships('7').get.response()).toEqualTypeOf<Response>();
expectTypeOf(await ships('7')('delete').get()).toEqualTypeOf<string>();
expectTypeOf(await ships('7')('then').post()).toEqualTypeOf<string>();
expectTypeOf(await ships('7').put({ action: 'log', body: { knots: 1 } })).toEqualTypeOf<number>();
expectTypeOf(await files('a', 'b').get()).toEqualTypeOf<string[]>();

// @ts-expect-error There is no such child.
void ships('7').crew.get();
// @ts-expect-error There is no such method.
void ships.put();
// @ts-expect-error The action has another method.
void ships('7').moor.post({ body: { berth: 3 } });
// @ts-expect-error The resource has no dynamic children.
void ships('7').log('1');
// @ts-expect-error The body is required.
void ships.post();
// @ts-expect-error The body has no such member.
void ships.post({ body: { name: 'Aurora', flag: 'NO' } });
// @ts-expect-error The member has another type.
void ships.get({ query: { max: '2' } });
// @ts-expect-error GET has no body.
void ships.get({ body: {} });
// @ts-expect-error The result has no such member.
console.log((await ships('7').get()).flag);

interface Comment {
  at: Date;
  replies: Comment[];
}
type Anything = string | number | null | Anything[] | { [key: string]: Anything };
declare const flag: boolean;

const kinds = rest(
  resource()
    .child(
      'plain',
      resource().get(() => ({
        big: 1n,
        list: [undefined, new Date()],
        pair: [1, new Date()] as const,
        run() {},
      })),
    )
    .child(
      'tree',
      resource()
        .get((): Comment[] => [])
        .put((): Anything => null),
    )
    .child(
      'wrapped',
      resource().get(async () => (flag ? result({ n: 1 }, { status: 202 }) : undefined)),
    )
    .child(
      'checked',
      resource().get({ returns: z.object({ n: z.number().default(0) }) }, () => (flag ? redirect('/') : {})),
    )
    .child(
      'raw',
      resource().get(() => redirect('/')),
    )
    .child(
      'csv',
      resource().get({ produces: ['text/csv'] }, () => [[1]]),
    )
    .child(
      'lines',
      resource().get({ produces: ['application/x-ndjson'] }, () => [1]),
    )
    .child(
      'list',
      resource().get({ produces: ['application/json'] }, async function* () {
        yield 1;
      }),
    )
    .child(
      'valibot',
      resource().get({ query: v.object({ n: v.number() }) }, ({ query }) => query),
    )
    .child(
      'arktype',
      resource().post({ body: type({ n: 'number' }) }, ({ body }) => body),
    )
    .child(
      'bound',
      resource<Date>()
        .get(({ item }) => item)
        .for(new Date()),
    )
    .child('chosen', (chosen) => chosen.choose(() => undefined))
    .child('numbered', (numbered) =>
      numbered.each(
        'n',
        z.int(),
        (n) => n,
        resource().get(() => 1),
      ),
    ),
);
declare const kind: Client<typeof kinds>;

expectTypeOf(await kind.plain.get()).toEqualTypeOf<{
  big: string;
  list: (string | null)[];
  pair: [1, string];
}>();
expectTypeOf((await kind.tree.get())[0]?.replies[0]?.at).toEqualTypeOf<string | undefined>();
expectTypeOf(await kind.tree.put()).toExtend<Anything>();
expectTypeOf(await kind.wrapped.get()).toEqualTypeOf<{ n: number } | undefined>();
expectTypeOf(await kind.checked.get()).toEqualTypeOf<{ n: number }>();
expectTypeOf(await kind.raw.get()).toBeUnknown();
expectTypeOf(await kind.csv.get()).toEqualTypeOf<string>();
expectTypeOf(await kind.lines.get()).toEqualTypeOf<AsyncIterable<number>>();
expectTypeOf(await kind.list.get()).toEqualTypeOf<number[]>();
expectTypeOf(await kind.valibot.get({ query: { n: 1 } })).toEqualTypeOf<{ n: number }>();
expectTypeOf(await kind.arktype.post({ body: { n: 1 } })).toEqualTypeOf<{ n: number }>();
expectTypeOf(await kind.bound.get()).toEqualTypeOf<string>();
expectTypeOf(kind.chosen).toEqualTypeOf<UntypedClient>();
expectTypeOf(await kind.chosen('any', 'path').get()).toBeUnknown();
expectTypeOf(await kind.numbered('1').get()).toEqualTypeOf<number>();
expectTypeOf(await client('/api')('any').post({ body: 1 })).toBeUnknown();
// @ts-expect-error The query is required.
void kind.valibot.get();
// @ts-expect-error The segment must be a number.
void kind.numbered('one');
