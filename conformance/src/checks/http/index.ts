import type { Check, Section } from '../../engine/check.ts';
import { chunked } from './chunked.ts';
import { connection } from './connection.ts';
import { requireDiscernment } from './controls.ts';
import { expectation } from './expect.ts';
import { fields } from './fields.ts';
import { fixture } from './fixture.ts';
import { framing } from './framing.ts';
import { host } from './host.ts';
import { methods } from './methods.ts';
import { pipelining } from './pipelining.ts';
import { property } from './property.ts';
import { reply } from './reply.ts';
import { requestLine } from './request-line.ts';
import { target } from './target.ts';
import { timeouts } from './timeouts.ts';
import { version } from './version.ts';

/** A server that refuses everything alike can fail these checks, but can pass none. */
function aboutRequests(section: Section): Section {
  const guarded = (check: Check): Check => ({
    ...check,
    async run(probe) {
      await check.run(probe);
      await probe.once(requireDiscernment);
    },
  });
  return { ...section, checks: section.checks.map(guarded) };
}

export const http: readonly Section[] = [
  ...[
    requestLine,
    target,
    host,
    fields,
    framing,
    chunked,
    version,
    connection,
    pipelining,
    expectation,
    methods,
  ].map(aboutRequests),
  reply,
  fixture,
  ...[property, timeouts].map(aboutRequests),
];
