import { expect, test } from 'vitest';
import { must, should } from '../../src/engine/check.ts';
import { CheckRunner } from '../../src/engine/run.ts';
import { resolveSettings } from '../../src/engine/settings.ts';
import { fail, skip } from '../../src/engine/verdict.ts';
import { rawServer } from '../support/servers.ts';

const runnerFor = async (answer, options = {}) =>
  new CheckRunner(resolveSettings(await rawServer(answer), options, []));

test('a known failure is fixed only when its check passes, not when it is skipped or warns', async () => {
  const checks = [
    must('a.passes', '', '', async () => {}),
    must('a.skips', '', '', async () => skip('not offered')),
    should('a.warns', '', '', async () => fail('this', 'that')),
  ];
  const runner = await runnerFor(() => {}, { known: checks.map(({ id }) => id) });
  expect((await runner.all(checks)).fixed).toEqual(['a.passes']);
});

test("the end of a check closes its forks' connections, and they open no more", async () => {
  const runner = await runnerFor(() => {});
  let fork, connection;
  await runner.one(
    must('a.forks', '', '', async (probe) => {
      fork = probe.fork();
      connection = await fork.send();
    }),
  );
  await expect(fork.connect()).rejects.toThrow('The check has already ended');
  expect(await connection.some('the end')).toBeUndefined();
});
