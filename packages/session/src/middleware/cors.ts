import { type Field, type HttpRequest, type Middleware, type Reply, reply } from '@quayside/http-core';
import { isToken, originMatcher, serializeOrigin, vary } from '@quayside/http-core/fields';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { onReply } from './on-reply.ts';

type OriginTest = (origin: string, request: HttpRequest) => boolean | Promise<boolean>;

export interface CorsOptions {
  /**
   * Who may read replies. An expression must match the whole origin, and a function must give `true`
   * itself. The default is `'*'`: anyone.
   */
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
const NAMES = is.listOf(is.rule('one name', isToken));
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
 * authentication, since a preflight carries no credentials. It alone decides: the `Access-Control-`
 * fields of a handler or an upstream are dropped.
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
  const grant = (allowed: string, exposed?: string) => ({
    'Access-Control-Allow-Origin': allowed,
    'Access-Control-Allow-Credentials': credentials ? 'true' : undefined,
    'Access-Control-Expose-Headers': exposed,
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
    const own = withoutGrants(answer);
    // Also when no origin was sent, or a cache would give this reply to a request that has one.
    const varied = test === undefined ? own : vary(own, 'Origin');
    return allowed === undefined ? varied : varied.with({ headers: grant(allowed, exposeHeaders) });
  }

  return (request, next) => {
    const { method, headers } = request;
    const origin = headers.get('origin');
    const proceed = (allowed: string | undefined) =>
      method === 'OPTIONS' && origin !== null && headers.has('access-control-request-method')
        ? preflight(request, allowed)
        : onReply(next(request), (answer) => share(answer, allowed));
    if (test === undefined) return proceed('*');
    // Several origins in one value could pass a test that looks at one end of it.
    if (origin === null || !/^[^\s,]+$/.test(origin)) return proceed(undefined);
    const verdict: unknown = test(origin, request);
    if (typeof verdict === 'boolean') return proceed(verdict ? origin : undefined);
    return Promise.resolve(verdict).then((passed) => proceed(passed === true ? origin : undefined));
  };
}

function isGrant(field: Field): boolean {
  return /^access-control-/i.test(field[0]);
}

function withoutGrants(answer: Reply): Reply {
  const { raw } = answer.headers;
  if (!raw.some(isGrant)) return answer;
  const grants = raw.filter(isGrant);
  return answer.with({ headers: Object.fromEntries(grants.map(([name]) => [name, null])) });
}

/** `undefined` when every origin is allowed. */
function originTest(origins: readonly (string | RegExp)[]): OriginTest | undefined {
  if (origins.includes('*')) return undefined;
  const invalid = origins.find(
    (origin) => typeof origin === 'string' && serializeOrigin(origin) === undefined,
  );
  if (invalid === undefined) return originMatcher(origins);
  const problem = `has ${JSON.stringify(invalid)}, which is not like "https://example.com"`;
  throw misuse('INVALID_OPTION', `cors(): option "origin" ${problem}. A regular expression can match many`);
}
