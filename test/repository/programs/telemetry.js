import assert from 'node:assert/strict';
import { trace } from '@opentelemetry/api';
import { text } from '@quayside/http-core';
import { router, serve } from '@quayside/session';
import { telemetry } from '@quayside/session/telemetry';

export async function main() {
  // No SDK, since that is CommonJS and would need the banner. The API's own tracer makes spans that record nothing.
  const started = [];
  const startSpan = (name) => {
    started.push(name);
    return trace.getTracer('none').startSpan(name);
  };
  const app = router()
    .use(telemetry({ tracerProvider: { getTracer: () => ({ startSpan }) } }))
    .get('/', () => text('Ahoy'));
  const server = await serve(app, { port: 0 });
  assert.equal(await (await fetch(server.url)).text(), 'Ahoy');
  assert.deepEqual(started, ['GET']);
  await server.close();
}
