import { test } from 'vitest';
import { IDS, TIMEOUT, canRun, failures, findingsOf } from './trial.ts';

test.concurrent.for(IDS.filter(canRun))(
  'Quayside passes %s',
  { timeout: TIMEOUT },
  async (id, { expect }) => {
    const findings = await findingsOf(id);
    expect(failures(findings)).toEqual({});
    expect(findings).not.toEqual([]);
  },
);
