import { readFile } from 'node:fs/promises';
import { eta } from '@quayside/files';
import { expect, test } from 'vitest';
import { FAULTS, MISUSES } from '../src/errors.ts';
import { resolveSettings } from '../src/config/settings.ts';
import { spyLogger, startSite } from './support/site.ts';

const manual = () => readFile(new URL('../../../docs/files.md', import.meta.url), 'utf8');

test('the manual lists every code with its status, and no other', async () => {
  const rows = (await manual()).matchAll(/^\| `([A-Z_]+)` +\| (\S+)/gm);
  expect(Object.fromEntries(Array.from(rows, ([, code, status]) => [code, status]))).toEqual({
    ...Object.fromEntries(Object.entries(FAULTS).map(([code, [status]]) => [code, String(status)])),
    ...Object.fromEntries(MISUSES.map((code) => [code, 'set-up'])),
  });
});

test('the manual lists every option that has a default', async () => {
  const page = await manual();
  expect(Object.keys(resolveSettings({})).filter((name) => !page.includes(`| \`${name}\``))).toEqual([]);
});

async function failure(options) {
  const site = await startSite(
    { 'broken.eta': '<%= it.a.b %>' },
    { templates: { '.eta': eta() }, ...options },
  );
  const { status, body } = await site.get('/broken.eta');
  expect(status).toBe(500);
  return { problem: JSON.parse(body), log: site.log };
}

test('by default a client learns no path and no stack, and the host logs both', async () => {
  const { problem, log } = await failure({});
  expect(problem).toEqual({
    type: 'about:blank',
    title: 'Internal Server Error',
    status: 500,
    detail: 'The page could not be rendered',
    code: 'TEMPLATE_FAILED',
  });
  expect(log.error.mock.calls[0][0].err.cause.message).toMatch(/^broken\.eta: Cannot read/);
});

test('each level of detail adds to the one before', async () => {
  const message = (await failure({ errorDetail: 'message' })).problem;
  expect(message.detail).toContain('broken.eta: Cannot read');
  expect(message).not.toHaveProperty('stack');
  expect((await failure({ errorDetail: 'stack' })).problem.stack).toMatch(/\n +at /);
});

test('a failure is logged once, by our logger if there is one', async () => {
  const logger = spyLogger();
  const { log } = await failure({ logger });
  expect(logger.error).toHaveBeenCalledExactlyOnceWith(
    expect.objectContaining({ path: 'broken.eta' }),
    expect.any(String),
  );
  expect(log.error).not.toHaveBeenCalled();
});
