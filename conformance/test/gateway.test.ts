import { conform } from '@quayside/conformance';
import { serve } from '@quayside/session';
import { proxy } from '@quayside/session/gateway';
import { expect, onTestFinished, test } from 'vitest';
import { fixtureApp } from '../scoreboard/http/quayside.ts';

async function started(handler) {
  const server = await serve(handler, { port: 0, logger: { debug() {}, info() {}, warn() {}, error() {} } });
  onTestFinished(() => server.close());
  return server;
}

test('every fixture check passes through proxy()', async () => {
  const origin = await started(fixtureApp());
  const front = await started(proxy(origin.url));
  const { checks } = await conform(front.url, { sections: ['fixture'] });
  expect(checks.length).toBeGreaterThan(10);
  expect(checks.filter(({ status }) => status !== 'pass')).toEqual([]);
});
