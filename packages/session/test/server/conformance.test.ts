import { conform } from '@quayside/conformance';
import { expect, test } from 'vitest';
import { fixtureApp } from '../../../../conformance/scoreboard/http/quayside.ts';
import { KNOWN } from '../../../../conformance/scoreboard/http2/board.ts';
import { certificate, openssl } from '../../../../test/support/certificates.ts';
import { nativeBinary } from '../../../../test/support/native.ts';
import { start } from '../support/wire-client.ts';

async function expectConformance(options, selection) {
  const server = await start(fixtureApp(), options);
  const { checks, summary } = await conform(server.url, {
    ca: options.tls?.cert,
    exclude: ['h2*'],
    ...selection,
  });
  expect(checks.filter(({ status }) => status === 'fail')).toEqual([]);
  expect(summary.pass).toBeGreaterThan(100);
}

test.skipIf(!openssl)('the conformance suite passes over TLS', () =>
  expectConformance({ tls: certificate() }),
);

test.skipIf(!openssl)(
  'its HTTP/2 checks pass over TLS',
  () => expectConformance({ tls: certificate() }, { only: ['h2*'], exclude: KNOWN, runs: 5 }),
  120_000,
);

test('the conformance suite passes without direct I/O', () => expectConformance({ directIo: false }));

test('the conformance suite passes on the node transport', () => expectConformance({ transport: 'node' }));

test.skipIf(!nativeBinary)('the conformance suite passes on the native transport', () =>
  expectConformance({ transport: 'native' }),
);
