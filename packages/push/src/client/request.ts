import { encodeBody, type EncodedBody } from './body.ts';
import { ACCEPTED_CODINGS } from './decompress.ts';
import { EventClientError } from './errors.ts';
import { validateHeaderName, validateHeaderValue } from './node-http.ts';
import type { Computed, Credentials, HeaderList, Settings } from './options.ts';

export interface StreamRequest {
  url: URL;
  method: string;
  /** What any origin may see. */
  headers: Headers;
  /** Credentials and the caller's headers, any of which may be a secret. They replace the others. */
  privateHeaders: Headers;
  body: Buffer | undefined;
}

/** Makes the request of each attempt. */
export class RequestBuilder {
  readonly #settings: Settings;
  #body: Promise<EncodedBody> | undefined;

  constructor(settings: Settings) {
    this.#settings = settings;
  }

  async build(lastEventId: string | undefined, extra?: Computed<HeaderList>): Promise<StreamRequest> {
    const { target, method, body, auth = target.credentials, userAgent, compress } = this.#settings;
    const content = body === undefined ? undefined : await (this.#body ??= encodeBody(body));
    const headers = toHeaders({
      accept: 'text/event-stream',
      'accept-encoding': compress ? ACCEPTED_CODINGS : 'identity',
      'cache-control': 'no-cache',
      'content-type': content?.type ?? undefined,
      // WHATWG HTML §9.2.4: the id travels as UTF-8, and an empty one is not sent.
      'last-event-id': lastEventId ? Buffer.from(lastEventId).toString('latin1') : undefined,
      'user-agent': userAgent,
    });
    const privateHeaders = overlay(
      toHeaders({ authorization: auth && (await authorization(auth)) }),
      toHeaders(await compute(this.#settings.headers ?? {}, 'headers')),
      toHeaders(await compute(extra ?? {}, 'headers')),
    );
    if (lastEventId !== undefined) privateHeaders.delete('last-event-id');
    const type = privateHeaders.get('content-type');
    if (type !== null) headers.set('content-type', type);
    return { url: target.url, method, headers, privateHeaders, body: content?.bytes };
  }
}

/** A later layer replaces the fields of the same name in an earlier one. */
export function overlay(...layers: Headers[]): Headers {
  const headers = new Headers();
  for (const layer of layers) for (const [name, value] of layer) headers.set(name, value);
  return headers;
}

async function authorization(auth: Credentials): Promise<string> {
  if ('bearer' in auth && auth.bearer !== undefined) {
    const token: unknown = await compute(auth.bearer, 'auth.bearer');
    if (typeof token === 'string' && token.trim() !== '') return `Bearer ${token.trim()}`;
    throw new EventClientError('INVALID_FIELD', 'The bearer token must be a string that is not empty');
  }
  const { username, password } = auth as Exclude<Credentials, { bearer: unknown }>;
  return `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
}

async function compute<Value extends string | object>(source: Computed<Value>, name: string): Promise<Value> {
  try {
    return typeof source === 'function' ? await source() : source;
  } catch (cause) {
    throw new EventClientError('HEADERS_FAILED', `The function given as "${name}" threw`, { cause });
  }
}

// Each field is checked here because the errors of Headers quote the value.
function toHeaders(list: HeaderList): Headers {
  if (typeof list !== 'object' || list === null)
    throw invalid('Headers must be an object or a list of pairs');
  const headers = new Headers();
  for (const field of Symbol.iterator in list ? list : Object.entries(list)) {
    if (!Array.isArray(field) || !passes(() => validateHeaderName(field[0]))) {
      throw invalid('Each header must be a pair of a name, which is an HTTP token, and a value');
    }
    const [name, values] = field as [string, unknown];
    for (const value of [values ?? []].flat()) {
      const text = typeof value === 'string' || typeof value === 'number' ? String(value) : undefined;
      const trimmed = text?.replace(/^[\t\r\n ]+|(?<![\t\r\n ])[\t\r\n ]+$/g, '');
      if (trimmed === undefined || !passes(() => validateHeaderValue(name, trimmed))) {
        throw invalid(`The value of the header "${name}" must be Latin-1 text with no control character`);
      }
      headers.append(name, trimmed);
    }
  }
  return headers;
}

function passes(validate: () => void): boolean {
  try {
    validate();
    return true;
  } catch {
    return false;
  }
}

function invalid(message: string): EventClientError {
  return new EventClientError('INVALID_FIELD', message);
}
