import { conform } from '@quayside/conformance';
import { describe, expect, test } from 'vitest';
import { sections } from '../src/checks/sections.ts';
import { faults } from './faults/index.ts';

const checks = sections.flatMap((section) => section.checks);
const faulty = Object.assign({}, ...faults.map((folder) => folder.faulty));

async function judge(start, options) {
  const server = await start();
  try {
    return await conform(server.url, { flags: server.flags, slow: true, ...options });
  } finally {
    await server.close();
  }
}

test('every check has a faulty server, and every faulty server a check', () => {
  expect(Object.keys(faulty).sort()).toEqual(checks.map(({ id }) => id).sort());
});

// Without this, a check that fails whatever the server does would look proven below.
test.for(faults.map((folder) => [Object.keys(folder.faulty)[0], folder]))(
  'the server that is given faults for %s and the rest passes without them',
  async ([, { sound, faulty }]) => {
    const report = await judge(sound, { only: Object.keys(faulty) });
    expect(report.checks.filter(({ status }) => status === 'fail' || status === 'warn')).toEqual([]);
  },
);

describe.concurrent('against a faulty server', () => {
  test.for(checks.filter(({ id }) => id in faulty).map((check) => [check.id, check]))(
    '%s objects',
    async ([id, { level }]) => {
      const report = await judge(faulty[id], { only: [id] });
      expect(report.checks).toMatchObject([{ status: level === 'MUST' ? 'fail' : 'warn' }]);
      // That wording means the check threw an error of its own instead of giving a verdict.
      expect(report.checks).not.toMatchObject([{ finding: { expected: 'a reply that can be judged' } }]);
    },
  );
});
