import {
  type MeterProvider,
  SpanKind,
  SpanStatusCode,
  type TracerProvider,
  context,
  trace,
} from '@opentelemetry/api';
import type { HttpRequest, Middleware } from '@quayside/http-core';
import { parseMediaType } from '@quayside/http-core/fields';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { TRACE_FIELDS } from '../gateway/trace-fields.ts';
import { onReply } from '../middleware/on-reply.ts';
import { SecretMasker } from '../middleware/secrets.ts';
import {
  OTHER_METHOD,
  knownMethods,
  outcomeAttributes,
  requestAttributes,
  spanAttributes,
} from './attributes.ts';
import { SCOPE, durationHistogram } from './duration.ts';
import { callerContext, outgoingFields } from './propagation.ts';

export interface TelemetryOptions {
  /** Gives `true` for a request that gets no span and is not measured, such as a health check. */
  readonly ignore?: ((request: HttpRequest) => boolean) | undefined;
  /** Names of query parameters to mask, beyond those that the access log masks. */
  readonly secrets?: readonly string[] | undefined;
  /** The default is the global one. */
  readonly tracerProvider?: TracerProvider | undefined;
  /** The default is the global one. */
  readonly meterProvider?: MeterProvider | undefined;
}

const RULES: Rules<TelemetryOptions> = {
  ignore: is.function,
  secrets: is.listOf(is.string),
  tracerProvider: is.having('a TracerProvider', 'getTracer'),
  meterProvider: is.having('a MeterProvider', 'getMeter'),
};

/**
 * Makes an OpenTelemetry server span for each request, active in all that runs after it, and records
 * `http.server.request.duration`. Put it first, after `trustProxies`.
 *
 * @example
 * app.use(telemetry({ ignore: (request) => request.path === '/health' }));
 */
export function telemetry(options: TelemetryOptions = {}): Middleware {
  checkOptions('telemetry()', options, RULES);
  const { ignore, tracerProvider = trace } = options;
  const tracer = tracerProvider.getTracer(SCOPE);
  const duration = durationHistogram(options.meterProvider);
  const secrets = new SecretMasker(options.secrets ?? []);
  const methods = knownMethods();

  return (request, next) => {
    // A mounted app may have its own telemetry(), and a request is still counted once.
    if (TRACE_FIELDS in request.state || ignore?.(request) === true) return next(request);
    const start = performance.now();
    const method = methods.has(request.method) ? request.method : OTHER_METHOD;
    const name = method === OTHER_METHOD ? 'HTTP' : method;
    const caller = callerContext(request.headers);
    const attributes = spanAttributes(request, method, secrets);
    const span = tracer.startSpan(name, { kind: SpanKind.SERVER, attributes }, caller);
    const active = trace.setSpan(caller, span);
    request.state[TRACE_FIELDS] = () => outgoingFields(active);

    let ended = false;
    let isEventStream = false;
    const end = (status: number, cut: boolean): void => {
      if (ended) return;
      ended = true;
      const { route } = request;
      const outcome = outcomeAttributes(route, status, cut);
      if (route !== undefined) span.updateName(`${name} ${route}`);
      if ('error.type' in outcome) span.setStatus({ code: SpanStatusCode.ERROR });
      span.setAttributes(outcome).end();
      const seconds = (performance.now() - start) / 1000;
      duration().record(seconds, Object.assign(requestAttributes(request, method), outcome), active);
    };
    // An event stream ends when its client leaves, which is no error.
    request.onDone(({ status, aborted }) => end(status, aborted && !isEventStream));

    return onReply(context.with(active, next, undefined, request), (answer) => {
      // The exchange lasts as long as the upgraded connection, but HTTP's part is over.
      if (answer.status === 101) end(101, false);
      isEventStream = parseMediaType(answer.headers.get('content-type'))?.essence === 'text/event-stream';
      return answer;
    });
  };
}
