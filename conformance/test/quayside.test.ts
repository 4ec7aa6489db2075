import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { boards } from '../scoreboard/boards.ts';
import { sections } from '../src/checks/sections.ts';

test('every section is on a board', () => {
  expect(boards.flatMap((board) => board.sections).sort()).toEqual(sections.map(({ name }) => name).sort());
});

test.for(boards)('our server fails no check of $title', async (board) => {
  const server = await board.ours.start();
  try {
    const report = await conform(server.url, { sections: board.sections, flags: server.flags });
    expect(report.checks.filter(({ status }) => status === 'fail')).toEqual([]);
    expect(report.summary.pass).toBeGreaterThan(4 * report.summary.skip);
  } finally {
    await server.close();
  }
});
