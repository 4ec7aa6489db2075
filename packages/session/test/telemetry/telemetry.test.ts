import { SpanKind, SpanStatusCode, metrics, propagation, trace } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { HttpError, json, reply, text, upgrade } from '@quayside/http-core';
import { router } from '@quayside/session';
import { proxy, scgi } from '@quayside/session/gateway';
import { trustProxies } from '@quayside/session/middleware';
import { telemetry } from '@quayside/session/telemetry';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { HOSTS } from '../../../../test/hosts/hosts.ts';
import { run } from '../../../../test/hosts/harness.ts';
import { asking } from '../support/asking.ts';
import { dial, gate, get, start } from '../support/wire-client.ts';

const TRACE = '4bf92f3577b34da6a3ce929d0e0e4736';
const CALLER = '00f067aa0ba902b7';
const traceparent = `00-${TRACE}-${CALLER}-01`;

class PulledReader extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
}

// Made before the SDK starts, as in an app whose routes are imported first.
const early = telemetry();
const exporter = new InMemorySpanExporter();
new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }).register();
const tracer = trace.getTracer('test');
let reader;
beforeEach(() => {
  exporter.reset();
  metrics.disable();
  metrics.setGlobalMeterProvider(new MeterProvider({ readers: [(reader = new PulledReader())] }));
});

const ok = () => text('ok');
const traced = (options) => router().use(telemetry(options));
const idOf = (span) => span.spanContext().spanId;
const measured = async (from = reader) => (await from.collect()).resourceMetrics.scopeMetrics[0].metrics[0];
async function spans(count) {
  await vi.waitFor(() => expect(exporter.getFinishedSpans()).toHaveLength(count), {
    interval: 5,
    timeout: 20_000,
  });
  return exporter.getFinishedSpans();
}

test('a request has a server span and a duration, by the conventions', async () => {
  const app = router()
    .use(trustProxies({ proxies: ['loopback'] }), early)
    .mount('/v1', router().get('/users/:id', ok));
  const ask = await asking(app);
  const headers = {
    host: '[::1]',
    'user-agent': 'probe',
    'x-forwarded-for': '192.0.2.1',
    'x-forwarded-proto': 'https',
  };
  await ask('GET /v1/users/7?page=2', headers);
  const [span] = await spans(1);
  const shared = {
    'http.request.method': 'GET',
    'http.route': '/v1/users/:id',
    'http.response.status_code': 200,
    'network.protocol.version': '1.1',
    'url.scheme': 'https',
  };
  expect([span.name, span.kind, span.status.code]).toEqual([
    'GET /v1/users/:id',
    SpanKind.SERVER,
    SpanStatusCode.UNSET,
  ]);
  expect(span.attributes).toEqual({
    ...shared,
    'url.path': '/v1/users/7',
    'url.query': 'page=2',
    'server.address': '::1',
    'server.port': 443,
    'client.address': '192.0.2.1',
    'network.peer.address': '127.0.0.1',
    'network.peer.port': expect.any(Number),
    'user_agent.original': 'probe',
  });
  const { descriptor, dataPoints } = await measured();
  expect(descriptor).toMatchObject({ name: 'http.server.request.duration', unit: 's' });
  expect(dataPoints.map(({ attributes }) => attributes)).toEqual([shared]);
  const { count, sum, buckets } = dataPoints[0].value;
  expect([count, buckets.boundaries[0], buckets.boundaries.at(-1)]).toEqual([1, 0.005, 10]);
  expect(sum).toBeGreaterThanOrEqual(span.duration[0] + span.duration[1] / 1e9 - 0.002);
  expect(sum).toBeLessThan(span.duration[0] + span.duration[1] / 1e9 + 1);
});

test.each(HOSTS)("on $name, it continues the caller's trace, and is active in the handler", async (host) => {
  const app = traced().post('/', async (request) => {
    await request.text();
    tracer.startSpan('work').end();
    return text(propagation.getActiveBaggage().getEntry('plan').value);
  });
  const { call } = await run(host, app);
  expect(
    (await call('/', { method: 'POST', body: 'a', headers: { traceparent, baggage: 'plan=pro' } })).text,
  ).toBe('pro');
  const [work, server] = await spans(2);
  expect(server.parentSpanContext).toMatchObject({ traceId: TRACE, spanId: CALLER });
  expect(work.parentSpanContext.spanId).toBe(idOf(server));
});

test("a request with no valid context begins a trace, whatever ran at the server's start or before it", async () => {
  const server = await tracer.startActiveSpan('start-up', () => start(traced().get('/', ok)));
  dial(server, get('/', `traceparent: ${traceparent}\r\n`) + get('/') + get('/', 'traceparent: 00-junk\r\n'));
  expect((await spans(3)).map((span) => span.parentSpanContext?.spanId)).toEqual([
    CALLER,
    undefined,
    undefined,
  ]);
});

test.each([
  ['GET /nowhere/7', 'GET', 404, undefined],
  ['PUT /teapot', 'PUT', 405, undefined],
  ['GET /teapot', 'GET /teapot', 418, undefined],
  ['GET /throws', 'GET /throws', 500, '500'],
  ['GET /hangs', 'GET /hangs', 503, '503'],
  ['PURGE /any', 'HTTP /any', 200, undefined],
])('%s is the span "%s", with status %d and the error %s', async (line, name, status, error) => {
  const app = traced()
    .get('/teapot', () => Promise.reject(new HttpError(418)))
    .get('/throws', () => Promise.reject(new RangeError('broken')))
    .get('/hangs', gate)
    .all('/any', ok);
  const onError = (thrown) => trace.getActiveSpan().recordException(thrown);
  const ask = await asking(app, { onError, ...(status === 503 && { handlerTimeout: 1 }) });
  await ask(line);
  const [{ attributes, ...span }] = await spans(1);
  expect([span.name, attributes['http.response.status_code'], attributes['error.type']]).toEqual([
    name,
    status,
    error,
  ]);
  expect(span.status.code).toBe(error ? SpanStatusCode.ERROR : SpanStatusCode.UNSET);
  if (status === 500) expect(span.events[0].attributes['exception.type']).toBe('RangeError');
});

test('an unusual method is _OTHER, unless the environment lists it', async () => {
  const usual = await asking(traced());
  vi.stubEnv('OTEL_INSTRUMENTATION_HTTP_KNOWN_METHODS', 'GET, PURGE');
  onTestFinished(() => void vi.unstubAllEnvs());
  await usual('PURGE /');
  await (
    await asking(traced())
  )('PURGE /');
  const methods = ({ attributes }) => [
    attributes['http.request.method'],
    attributes['http.request.method_original'],
  ];
  expect((await spans(2)).map(methods)).toEqual([
    ['_OTHER', 'PURGE'],
    ['PURGE', undefined],
  ]);
});

test('secrets in the target are masked', async () => {
  const ask = await asking(traced({ secrets: ['invite'] }));
  await ask('GET http://a/x;jsessionid=hush?access_token=hush&q=1&invite=hush&next=%2F%3Fsig%3Dhush');
  const [{ attributes }] = await spans(1);
  expect(attributes).toMatchObject({
    'url.path': '/x;jsessionid=***',
    'url.query': 'access_token=***&q=1&invite=***&next=***',
  });
});

test.each([
  ['before a reply', undefined, undefined, 'aborted'],
  ['within a download', 'text/csv', 200, 'aborted'],
  ['an event stream', 'text/event-stream; charset=utf-8', 200, undefined],
])('a client that leaves %s ends the span', async (_when, type, status, error) => {
  const called = gate();
  async function* endless() {
    yield 'first';
    await gate();
  }
  const handler = () => {
    called.open();
    return type ? reply(endless(), { headers: { 'Content-Type': type } }) : gate();
  };
  const client = dial(await start(traced().get('/', handler)), get());
  await (type ? client.until(() => client.text.includes('first')) : called);
  expect(exporter.getFinishedSpans()).toEqual([]);
  client.socket.resetAndDestroy();
  const [{ attributes }] = await spans(1);
  expect([attributes['http.response.status_code'], attributes['error.type']]).toEqual([status, error]);
});

test('the span of an upgrade ends with the handshake, and is measured once', async () => {
  const closed = gate();
  const handler = (request) => {
    request.onDone(closed.open);
    return upgrade('echo', (socket) => socket.on('error', () => {}).pipe(socket));
  };
  const client = dial(
    await start(traced().get('/', handler)),
    get('/', 'Connection: upgrade\r\nUpgrade: echo\r\n'),
  );
  await client.until(() => client.text.includes('101'));
  expect((await spans(1))[0].attributes['http.response.status_code']).toBe(101);
  client.socket.destroy();
  await closed;
  expect((await measured()).dataPoints.map(({ value }) => value.count)).toEqual([1]);
});

test('an ignored request has no span, and one that passes two telemetry() has one', async () => {
  const app = traced({ ignore: ({ path }) => path === '/health' }).mount('/inner', traced().get('/', ok));
  const ask = await asking(app);
  await ask('GET /health');
  await ask('GET /inner');
  expect((await spans(1))[0].name).toBe('GET /inner');
});

test('providers can be given, and a bad option throws', async () => {
  const [own, ownReader] = [new InMemorySpanExporter(), new PulledReader()];
  const tracerProvider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(own)] });
  await (
    await asking(traced({ tracerProvider, meterProvider: new MeterProvider({ readers: [ownReader] }) }))
  )('GET /');
  await vi.waitFor(() => expect(own.getFinishedSpans()).toHaveLength(1));
  expect((await measured(ownReader)).dataPoints).toHaveLength(1);
  expect(exporter.getFinishedSpans()).toEqual([]);
  expect(() => telemetry({ tracerProvider: tracer })).toThrow(/"tracerProvider" must be a TracerProvider/);
});

describe.each([
  ['proxy', 'http', (server) => proxy(server.url)],
  ['scgi', 'scgi', (server) => scgi(`127.0.0.1:${server.port}`)],
])('%s()', (_name, protocol, gateway) => {
  const echo = ({ headers }) =>
    json(['traceparent', 'tracestate', 'baggage'].map((name) => headers.get(name)));
  const inFront = async (app) => asking(app.mount('/', gateway(await start(echo, { protocol }))));
  const sent = { traceparent, tracestate: 'a=1', baggage: 'plan=pro' };

  test('names the active span to the upstream', async () => {
    const inSpan = (request, next) =>
      tracer.startActiveSpan('inner', (span) => next(request).finally(() => span.end()));
    const ask = await inFront(traced().use('/inner', inSpan));
    const [plain, inner] = [await ask.json('GET /', sent), await ask.json('GET /inner', sent)];
    const [first, second] = await spans(3);
    expect(plain).toEqual([`00-${TRACE}-${idOf(first)}-01`, 'a=1', 'plan=pro']);
    expect([second.name, inner[0]]).toEqual(['inner', `00-${TRACE}-${idOf(second)}-01`]);
  });

  test('drops the tracestate of a context that is not valid', async () => {
    const seen = await (await inFront(traced())).json('GET /', { traceparent: 'junk', tracestate: 'a=1' });
    const { traceId, spanId } = (await spans(1))[0].spanContext();
    expect(seen).toEqual([expect.stringContaining(`00-${traceId}-${spanId}-`), null, null]);
  });

  test("passes the client's fields on where nothing traces", async () => {
    expect(await (await inFront(router())).json('GET /', sent)).toEqual(Object.values(sent));
  });
});
