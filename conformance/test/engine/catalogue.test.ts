import { readFileSync } from 'node:fs';
import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { sections } from '../../src/checks/sections.ts';
import { CHECK_FLAGS } from '../../src/cli/check-command.ts';
import { LOAD_FLAGS } from '../../src/cli/load-command.ts';
import { SERVER_FLAGS } from '../../src/cli/server-flags.ts';
import { ERROR_CODES } from '../../src/engine/errors.ts';
import { vacantUrl } from '../support/servers.ts';

const docs = readFileSync(new URL('../../../docs/conformance.md', import.meta.url), 'utf8');
const ownFlags = Object.keys({ ...CHECK_FLAGS, ...LOAD_FLAGS, ...SERVER_FLAGS });

test('ids and titles are distinct, and each id starts with its section', () => {
  const checks = sections.flatMap((section) => section.checks);
  expect(new Set(checks.map(({ id }) => id)).size).toBe(checks.length);
  for (const { name, checks: own } of sections) {
    expect(new Set(own.map(({ title }) => title)).size).toBe(own.length);
    for (const { id } of own) expect(id).toMatch(new RegExp(`^${name}\\.[a-z0-9.-]+$`));
  }
});

test('no two flags share a name', () => {
  const names = [...ownFlags, ...sections.flatMap(({ flags = {} }) => Object.keys(flags))];
  expect(names).toEqual([...new Set(names)]);
});

test('the docs list every flag of the command', () => {
  expect(ownFlags.filter((name) => !new RegExp(`\`--${name}[ \`]`).test(docs))).toEqual([]);
});

test('the docs list exactly the error codes', () => {
  const listed = [...docs.matchAll(/^\| `([A-Z]+_[A-Z_]+|UNREACHABLE)` /gm)].map(([, code]) => code);
  expect(listed).toEqual([...ERROR_CODES]);
});

test.for([
  [{ timeOut: 5 }, 'INVALID_OPTION', /timeOut/],
  [{ concurrency: 0 }, 'INVALID_OPTION', /concurrency/],
  [{ flags: { nothing: '/' } }, 'INVALID_ARGUMENT', /nothing/],
  [{ known: ['host.three'] }, 'INVALID_BASELINE', /host\.three/],
  [{}, 'UNREACHABLE', /ECONNREFUSED/],
])('conform() rejects %j', async ([options, code, message]) => {
  await expect(conform(await vacantUrl(), options)).rejects.toMatchObject({
    code,
    message: expect.stringMatching(message),
  });
});
