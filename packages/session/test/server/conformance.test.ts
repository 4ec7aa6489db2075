import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { fixtureApp } from '../../../../conformance/scoreboard/http/quayside.ts';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { start } from '../support/wire-client.ts';

async function expectConformance(options) {
  const server = await start(fixtureApp(), options);
  const { checks, summary } = await conform(server.url, { ca: options.tls?.cert });
  expect(checks.filter(({ status }) => status === 'fail')).toEqual([]);
  expect(summary.pass).toBeGreaterThan(100);
}

test.skipIf(!openssl)('the conformance suite passes over TLS', () =>
  expectConformance({ tls: certificate() }),
);

test('the conformance suite passes without direct I/O', () => expectConformance({ directIo: false }));
