import { describeConformance } from '@quayside/conformance/vitest';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { modelServer } from '../faults/http/server.ts';

let server;
beforeAll(async () => {
  server = await modelServer({ reads: [/#\S*|(?<=Host: [^]*)Host: .*\r\n/, ''] })();
});
afterAll(() => server.close());

describe('registered', () => {
  const only = ['target.fragment', 'host.missing', 'host.two', 'timeouts.idle'];
  describeConformance(() => server.url, { only, known: ['host.two'] });
});

// The tests in here inherit `fails`, so this one passes only if the failure of its check is thrown.
describe('a new failure', { fails: true }, () => {
  describeConformance(() => server.url, { only: ['host.two-alike'] });
});

test('each check became a test with the outcome of the check', ({ task }) => {
  const outcomes = task.file.tasks[0].tasks[0].tasks.map(({ name, result, annotations }) => [
    name.split(':')[0],
    result.state,
    result.note ?? annotations[0]?.type,
  ]);
  expect(outcomes).toEqual([
    ['target.fragment', 'pass', 'warning'],
    ['host.missing', 'pass', undefined],
    ['host.two', 'skip', 'a known failure'],
    ['timeouts.idle', 'skip', expect.stringContaining('--slow')],
  ]);
});
