import { type HttpRequest, type Middleware, type Reply, reply } from '@quayside/http-core';
import { vary } from '@quayside/http-core/fields';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { onReply } from './on-reply.ts';

type OriginTest = (origin: string, request: HttpRequest) => boolean | Promise<boolean>;

export interface CorsOptions {
  /** Who may read replies. An expression must match the whole origin. The default is `'*'`: anyone. */
  readonly origin?: string | RegExp | readonly (string | RegExp)[] | OriginTest | undefined;
  /** Whether cookies and HTTP authentication may be sent. It needs an `origin` other than `'*'`. */
  readonly credentials?: boolean | undefined;
  /** The default is whichever method a preflight asks for. */
  readonly allowMethods?: readonly string[] | undefined;
  /** The default is whichever fields a preflight asks for. */
  readonly allowHeaders?: readonly string[] | undefined;
  /** The fields of a reply that a script may read, beyond those that it always can. */
  readonly exposeHeaders?: readonly string[] | undefined;
  /** For how many seconds a browser may keep the answer to a preflight. The default is 600. */
  readonly maxAge?: number | undefined;
}

const ORIGIN = is.rule(
  'an origin or a regular expression',
  (value) => typeof value === 'string' || value instanceof RegExp,
);
const NAMES = is.listOf(
  is.rule('one name', (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)),
);
const RULES: Rules<CorsOptions> = {
  origin: is.either(ORIGIN, is.listOf(ORIGIN), is.function),
  credentials: is.boolean,
  allowMethods: NAMES,
  allowHeaders: NAMES,
  exposeHeaders: NAMES,
  maxAge: is.integer(0),
};
const PREFLIGHT = reply(null, {
  status: 204,
  headers: { Vary: 'Origin, Access-Control-Request-Method, Access-Control-Request-Headers' },
});

/**
 * Lets scripts of other origins read replies, and answers their preflights. Put it before
 * authentication, since a preflight carries no credentials.
 *
 * @example
 * app.use('/api', cors({ origin: 'https://app.example.com', credentials: true }));
 */
export function cors(options: CorsOptions = {}): Middleware {
  checkOptions('cors()', options, RULES);
  const { origin: origins = '*', credentials = false, maxAge = 600 } = options;
  const test = typeof origins === 'function' ? origins : originTest([origins].flat());
  if (test === undefined && credentials) {
    throw misuse(
      'INVALID_OPTION',
      'cors(): option "credentials" needs an "origin" that names who is trusted',
    );
  }
  const allowMethods = options.allowMethods?.join(', ').toUpperCase();
  const allowHeaders = options.allowHeaders?.join(', ');
  const exposeHeaders = options.exposeHeaders?.join(', ') || undefined;
  const grant = (allowed: string) => ({
    'Access-Control-Allow-Origin': allowed,
    'Access-Control-Allow-Credentials': credentials ? 'true' : null,
  });

  function preflight({ headers }: HttpRequest, allowed: string | undefined): Reply {
    if (allowed === undefined) return PREFLIGHT;
    return PREFLIGHT.with({
      headers: {
        ...grant(allowed),
        'Access-Control-Allow-Methods': allowMethods ?? headers.get('access-control-request-method'),
        'Access-Control-Allow-Headers': allowHeaders ?? headers.get('access-control-request-headers'),
        'Access-Control-Max-Age': maxAge,
      },
    });
  }

  function share(answer: Reply, allowed: string | undefined): Reply {
    // Also when no origin was sent, or a cache would give this reply to a request that has one.
    const varied = test === undefined ? answer : vary(answer, 'Origin');
    if (allowed === undefined) return varied;
    return varied.with({ headers: { ...grant(allowed), 'Access-Control-Expose-Headers': exposeHeaders } });
  }

  return (request, next) => {
    const { method, headers } = request;
    const origin = headers.get('origin');
    const proceed = (allowed: string | undefined) =>
      method === 'OPTIONS' && origin !== null && headers.has('access-control-request-method')
        ? preflight(request, allowed)
        : onReply(next(request), (answer) => share(answer, allowed));
    if (test === undefined) return proceed('*');
    if (origin === null) return proceed(undefined);
    const verdict = test(origin, request);
    if (typeof verdict === 'boolean') return proceed(verdict ? origin : undefined);
    return Promise.resolve(verdict).then((passed) => proceed(passed ? origin : undefined));
  };
}

/** `undefined` when every origin is allowed. */
function originTest(origins: readonly (string | RegExp)[]): OriginTest | undefined {
  if (origins.includes('*')) return undefined;
  const named = new Set(origins.filter((origin) => typeof origin === 'string').map(serializeOrigin));
  const expressions = origins
    .filter((origin) => origin instanceof RegExp)
    .map(({ source, flags }) => new RegExp(`^(?:${source})$`, flags.replace(/[gmy]/g, '')));
  return (origin) => named.has(origin) || expressions.some((expression) => expression.test(origin));
}

/** Spells an origin as a browser does: in lower case, with no default port and no slash. */
function serializeOrigin(origin: string): string {
  if (origin === 'null') return origin;
  const url = URL.canParse(origin) && !origin.includes('*') ? new URL(origin) : undefined;
  // Not `url.origin`, which is "null" for the schemes of apps and browser extensions.
  if (url?.host && url.pathname.length <= 1) return `${url.protocol}//${url.host}`;
  const problem = `has ${JSON.stringify(origin)}, which is not like "https://example.com"`;
  throw misuse('INVALID_OPTION', `cors(): option "origin" ${problem}. A regular expression can match many`);
}
