import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';

export type FixtureRoute =
  | 'echo'
  | 'field'
  | 'stream'
  | 'trailers'
  | 'broken'
  | 'no-content'
  | 'not-modified'
  | 'cookies'
  | 'slow';

export const FIXTURE_SIGNATURE = 'quayside-conformance';

export function routeUrl(probe: Probe, name: string): URL {
  const base = new URL(probe.flag('fixtures') ?? '/conformance/', probe.url);
  base.pathname = base.pathname.replace(/\/?$/, `/${name}`);
  return base;
}

// An app may answer 200 to any path, so a route counts as offered only when a signed list names it.
async function offeredRoutes(probe: Probe): Promise<string[]> {
  const url = routeUrl(probe, 'routes');
  const { status, body } = await probe.exchange({ url });
  const [signature, ...names] = body.toString('utf8', 0, 4096).trim().split(/\s+/);
  if (status !== 200 || signature !== FIXTURE_SIGNATURE) skip(`no list of fixture routes at ${url.pathname}`);
  return names;
}

/** The URL of a fixture route. Where the server does not offer it, the check is skipped. */
export async function fixtureUrl(probe: Probe, name: FixtureRoute): Promise<URL> {
  if (!(await probe.once(offeredRoutes)).includes(name)) skip(`the server has no ${name} fixture`);
  return routeUrl(probe, name);
}
