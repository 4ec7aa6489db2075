import { conform } from '@quayside/conformance';
import { onTestFinished } from 'vitest';

/** Runs checks on a server that is starting, and gives a way to list the ids that ended with a status. */
export async function judge(starting, only, options = {}) {
  const server = await starting;
  onTestFinished(() => server.close());
  const { checks } = await conform(server.url, { flags: server.flags, only, runs: 5, ...options });
  const having = (status) => checks.filter((check) => check.status === status).map(({ id }) => id);
  return Object.assign(having, { checks });
}
