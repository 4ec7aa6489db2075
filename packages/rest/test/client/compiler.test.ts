import { expect, test } from 'vitest';
import { compile } from '../support/compiler.ts';

const FILES = {
  'store.ts': `
    interface Row { id: string; built: Date }
    export declare function find(id: string): Row | undefined;`,
  'server.ts': `
    import { resource, rest } from '@quayside/rest';
    import { z } from 'zod';
    import { find } from './store.js';
    export const ships = resource()
      .post({ body: z.object({ name: z.string() }) }, ({ body }) => body)
      .each('id', find, (ship) => ship.get(({ item }) => item).child('log', (log) => log.get(async function* () { yield 1; })));
    export const api = rest({ ships, bound: ships.for(1) });
    export const whole = rest(ships);`,
};

const USE = `
  import { client } from '@quayside/rest/client';
  import type { api } from './server.js';
  const { ships } = client<typeof api>('/');
  (await ships('7').get()).built satisfies string;
  ships('7').logs;
  ships('7').log.put();
  ships.post({ body: { nam: 'Aurora' } });`;

test.each([7, 5])(
  'TypeScript %i writes declarations of a tree, from which a client names each mistake',
  { timeout: 90_000 },
  (version) => {
    const built = compile(FILES, { version, declaration: true, emitDeclarationOnly: true });
    expect(built.errors).toBe('');
    const declarations = built.read('server.d.ts');
    expect(new Set(declarations.match(/(?<=import\(")[^"]+/g))).toEqual(new Set(['@quayside/rest']));

    const { errors } = compile({ 'server.d.ts': declarations, 'use.ts': USE }, { version, noEmit: true });
    expect(errors.trim().split('\n')).toEqual([
      expect.stringMatching(/Property 'logs' does not exist on type .*Did you mean 'log'\?/),
      expect.stringMatching(/Property 'put' does not exist on type '\{ readonly get: /),
      expect.stringMatching(/'nam' does not exist in type '\{ name: string; \}'/),
    ]);
  },
);
