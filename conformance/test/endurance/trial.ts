import { findProgram } from '../../../test/support/programs.ts';
// The server runs in a process of its own, which needs the build.
import { runTrial } from '../../endurance/dist/endurance/harness/trial.js';
import { TRIALS } from '../../endurance/dist/endurance/trials.js';

const REDIS = findProgram('redis-server');
const PROGRAMS = { 'recovery-push': REDIS, 'recovery-cluster': REDIS, soak: findProgram('openssl') };

export const TIMEOUT = 300_000;
export const IDS = TRIALS.map(({ id }) => id);

export const canRun = (id) => !(id in PROGRAMS) || PROGRAMS[id] !== undefined;

/** Runs the short form of a trial. */
export function findingsOf(id, changes = {}) {
  const plan = { seed: Number(process.env.SEED ?? 9112), short: true, minutes: 1, ...changes };
  return runTrial(
    TRIALS.find((trial) => trial.id === id),
    plan,
  );
}

/** The details of what failed, by name. */
export function failures(findings) {
  return Object.fromEntries(
    findings.filter(({ passed }) => !passed).map(({ name, detail }) => [name, detail]),
  );
}
