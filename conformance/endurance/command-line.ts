import { parseArgs } from 'node:util';
import type { TrialPlan, Trial } from './harness/trial.ts';
import { TRIALS } from './trials.ts';

export const USAGE = `Usage: npm run endurance -- [options]

Tries to wear out a server on loopback. Exits 1 when a trial fails, and 2 when it could not run.

  --trials A,B   Only these; "limits" picks every trial that begins with "limits-"
  --only TEXT    Within trials that have several cases, only those whose name holds this text
  --seed N       The seed of the fuzzing and of the soak (9112)
  --minutes N    The length of the soak, at most 1440 (10)
  --short        The form that runs in npm test: small, and with no verdict on speed
  --help

Trials:
${TRIALS.map(({ id, title }) => `  ${id.padEnd(22)}${title}`).join('\n')}`;

export interface Command {
  readonly trials: readonly Trial[];
  readonly plan: TrialPlan;
  readonly help: boolean;
}

export function parseCommand(args: string[]): Command {
  const { values } = parseArgs({
    args,
    options: {
      trials: { type: 'string' },
      only: { type: 'string' },
      seed: { type: 'string', default: '9112' },
      minutes: { type: 'string', default: '10' },
      short: { type: 'boolean', default: false },
      help: { type: 'boolean', short: 'h', default: false },
    },
  });
  if (!/^\d{1,9}$/.test(values.seed))
    throw new Error(`--seed must be a whole number of up to 9 digits, not "${values.seed}"`);
  const minutes = Number(values.minutes);
  if (!(minutes > 0 && minutes <= 1440)) {
    throw new Error(`--minutes must be a number above 0 and at most 1440, not "${values.minutes}"`);
  }
  return {
    trials: [...new Set(values.trials?.split(',').flatMap((name) => pick(name.trim())) ?? TRIALS)],
    plan: { seed: Number(values.seed), short: values.short, minutes, only: values.only },
    help: values.help,
  };
}

function pick(name: string): Trial[] {
  const found = TRIALS.filter(({ id }) => id === name || id.startsWith(`${name}-`));
  if (found.length === 0) throw new Error(`There is no trial named "${name}"`);
  return found;
}
