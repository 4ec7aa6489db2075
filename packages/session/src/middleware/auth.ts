import { isUtf8 } from 'node:buffer';
import {
  HttpError,
  type HttpRequest,
  type Middleware,
  type Next,
  type User,
  isReply,
} from '@quayside/http-core';
import { misuse } from '@quayside/http-core/host';
import { checkOptions, is } from '@quayside/http-core/options';

type Verdict = User | false | null | undefined;

export interface BasicAuthOptions {
  /** Gives the user, or nothing to refuse. `true` stands for `{ name }`. */
  readonly verify: (name: string, password: string, request: HttpRequest) => Verdict | Promise<Verdict>;
  /** Names what is protected. The default is `Restricted`. */
  readonly realm?: string | undefined;
  /** Lets a request with no `Authorization` pass, with no user. Wrong credentials are still refused. */
  readonly optional?: boolean | undefined;
}

export interface BearerAuthOptions {
  /** Gives the user, or nothing to refuse. `true` stands for `{}`. */
  readonly verify: (token: string, request: HttpRequest) => Verdict | Promise<Verdict>;
  /** Names what is protected. The default is `Restricted`. */
  readonly realm?: string | undefined;
  /** Lets a request with no `Authorization` pass, with no user. Wrong credentials are still refused. */
  readonly optional?: boolean | undefined;
}

const REALM = is.rule('printable ASCII text', (value) => typeof value === 'string' && /^[ -~]+$/.test(value));
const BASIC = /^basic +([a-z\d+/]+={0,2})$/i;
const BEARER = /^bearer(?: +(.*))?$/i;
// Wider than the b64token of RFC 6750 §2.1, since tokens in wide use hold `|` and `:`.
const TOKEN = /^[!-~]+$/;

/**
 * Lets a request pass only with a name and password that `verify` accepts (RFC 7617), and sets `request.user`.
 *
 * @example
 * app.mount('/admin', basicAuth({ verify: (name, password) => users.check(name, password) }), admin);
 */
export function basicAuth(options: BasicAuthOptions): Middleware {
  const headers = { 'WWW-Authenticate': `Basic ${checkAuth('basicAuth()', options)}, charset="UTF-8"` };
  const { verify, optional } = options;
  const wrong = (): HttpError => new HttpError(401, 'The name or password is wrong', { headers });
  return (request, next) => {
    if (optional && !request.headers.has('authorization')) return next(request);
    const sent = readBasic(request.headers.get('authorization'));
    if (sent === undefined) throw new HttpError(401, 'A name and password are needed', { headers });
    return admit(verify(sent.name, sent.password, request), { name: sent.name }, wrong, request, next);
  };
}

/**
 * Lets a request pass only with a token that `verify` accepts (RFC 6750), and sets `request.user`.
 *
 * @example
 * app.use('/api', bearerAuth({ verify: (token) => sessions.find(token) }));
 */
export function bearerAuth(options: BearerAuthOptions): Middleware {
  const realm = checkAuth('bearerAuth()', options);
  const { verify, optional } = options;
  const refusal = (status: number, detail: string, error?: string): HttpError => {
    const challenge = `Bearer ${realm}${error === undefined ? '' : `, error="${error}"`}`;
    return new HttpError(status, detail, { headers: { 'WWW-Authenticate': challenge } });
  };
  const wrong = (): HttpError => refusal(401, 'The token is not valid', 'invalid_token');
  return (request, next) => {
    if (optional && !request.headers.has('authorization')) return next(request);
    const sent = BEARER.exec(request.headers.get('authorization') ?? '');
    // RFC 6750 §3.1: a request with no credentials of this scheme gets no error code.
    if (sent === null) throw refusal(401, 'A bearer token is needed');
    const token = sent[1] ?? '';
    if (!TOKEN.test(token)) throw refusal(400, 'Authorization must hold one token', 'invalid_request');
    return admit(verify(token, request), {}, wrong, request, next);
  };
}

/** Checks the options, and gives the realm as a parameter of a challenge. */
function checkAuth(owner: string, options: BasicAuthOptions | BearerAuthOptions): string {
  checkOptions(owner, options, { verify: is.function, realm: REALM, optional: is.boolean });
  const { verify, realm = 'Restricted' } = options;
  if (verify === undefined) throw misuse('INVALID_OPTION', `${owner}: option "verify" is needed`);
  return `realm="${realm.replace(/["\\]/g, '\\$&')}"`;
}

function readBasic(field: string | null): { name: string; password: string } | undefined {
  const bytes = Buffer.from(BASIC.exec(field ?? '')?.[1] ?? '', 'base64');
  // The challenge asks for UTF-8, but some clients always send Latin-1 (RFC 7617 Appendix B.2).
  const text = bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
  const colon = text.indexOf(':');
  // RFC 7617 §2 forbids control characters in both parts.
  if (colon === -1 || /[\0-\x1f\x7f]/.test(text)) return undefined;
  return { name: text.slice(0, colon), password: text.slice(colon + 1) };
}

/** Goes on as the user that `verify` gave. It makes no promise where `verify` made none. */
function admit(
  verdict: Verdict | PromiseLike<Verdict>,
  usual: User,
  refusal: () => HttpError,
  request: HttpRequest,
  next: Next,
): ReturnType<Next> {
  if (typeof (verdict as Partial<PromiseLike<Verdict>> | null | undefined)?.then === 'function')
    return Promise.resolve(verdict).then((settled) => admit(settled, usual, refusal, request, next));
  if (!verdict) throw refusal();
  // Whoever returns one of these means to refuse, and it would pass for a user.
  if (verdict instanceof Error || isReply(verdict) || isResponse(verdict)) {
    throw misuse('INVALID_ANSWER', '"verify" gives a user or nothing. For another reply, throw an HttpError');
  }
  request.user = verdict === true ? usual : verdict;
  return next(request);
}

// The first use of the global `Response` loads all of fetch(), so it is named only for something that may be one.
function isResponse(value: object): boolean {
  return typeof value === 'object' && 'bodyUsed' in value && value instanceof Response;
}
