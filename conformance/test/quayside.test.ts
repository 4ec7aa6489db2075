import { conform } from '@quayside/conformance';
import { serve } from '@quayside/session';
import { expect, test } from 'vitest';
import { boards } from '../scoreboard/boards.ts';
import { fixtureApp } from '../scoreboard/http/quayside.ts';
import { sections } from '../src/checks/sections.ts';
import { during } from './support/servers.ts';

test('every section is on a board', () => {
  expect(boards.flatMap((board) => board.sections).sort()).toEqual(sections.map(({ name }) => name).sort());
});

test.for(boards)('our server fails no check of $title', { timeout: 120_000 }, async (board) => {
  const server = await board.ours.start();
  try {
    const report = await conform(server.url, {
      sections: board.sections,
      flags: server.flags,
      known: board.known,
    });
    expect(report.checks.filter(({ status, known }) => status === 'fail' && !known)).toEqual([]);
    expect(report.summary.pass).toBeGreaterThan(4 * report.summary.skip);
  } finally {
    await server.close();
  }
});

test('our server passes the checks that wait for its timeouts', async () => {
  const timeouts = { headersTimeout: 500, bodyTimeout: 500, keepAliveTimeout: 500 };
  const url = await during(serve(fixtureApp(), { port: 0, ...timeouts }));
  const { checks } = await conform(url, { sections: ['timeouts'], slow: true });
  expect(checks.map(({ status }) => status)).toEqual(['pass', 'pass', 'pass']);
});
