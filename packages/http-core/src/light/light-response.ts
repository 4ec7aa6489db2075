import { type Field, FieldList } from '../model/fields.ts';
import { TAKE_WHOLE, type WholeResponse } from '../model/response-reply.ts';
import { isToken } from '../model/token.ts';
import { HeadersState, isPlainValue } from './light-headers.ts';
import { STATE } from './stand-in.ts';

const NULL_BODY_STATUSES = new Set([204, 205, 304]);

/** What a `Response` of a string or of nothing is made from. */
class ResponseSource {
  readonly status: number;
  readonly headers: HeadersState;
  readonly #body: string | null;
  readonly #Platform: typeof Response;
  #built: Response | undefined;
  /** Whether the body was sent with no `Response` built. */
  #taken = false;

  constructor(Platform: typeof Response, body: string | null, { status, lines }: PlainInit) {
    this.#Platform = Platform;
    this.#body = body;
    this.status = status;
    this.headers = new HeadersState(new FieldList(lines));
  }

  get bodyUsed(): boolean {
    return this.#built?.bodyUsed ?? this.#taken;
  }

  take(): WholeResponse | undefined {
    // Its stream may have been handed out, so a Response that has been built is sent as any other.
    if (this.#built !== undefined) return undefined;
    this.#taken = this.#body !== null;
    return { lines: this.headers.lines(), body: this.#body };
  }

  build(): Response {
    if (this.#built !== undefined) return this.#built;
    const built = new this.#Platform(this.#body, { status: this.status, headers: this.headers.lines() });
    // A string brings its type along, though the app may have deleted it.
    if (!this.headers.standIn.has('content-type')) built.headers.delete('content-type');
    if (this.#taken) void built.arrayBuffer();
    this.headers.built = built.headers;
    return (this.#built = built);
  }
}

/** A `Response` of a string or of nothing, which makes no stream unless one is asked for. */
export class LightResponse {
  readonly [STATE]: ResponseSource;

  constructor(Platform: typeof Response, body: string | null, init: PlainInit) {
    this[STATE] = new ResponseSource(Platform, body, init);
  }

  get type(): string {
    return 'default';
  }

  get status(): number {
    return this[STATE].status;
  }

  get statusText(): string {
    return '';
  }

  get ok(): boolean {
    return this[STATE].status < 300;
  }

  get headers(): Headers {
    return this[STATE].headers.standIn;
  }

  get bodyUsed(): boolean {
    return this[STATE].bodyUsed;
  }

  [TAKE_WHOLE](): WholeResponse | undefined {
    return this[STATE].take();
  }
}

interface PlainInit {
  readonly status: number;
  readonly lines: readonly Field[];
}

/**
 * Reads a `ResponseInit` that the platform would take as it is. It gives `undefined` for one that would be
 * converted or refused, so that the rules and the errors stay the platform's. `type` is the body's own.
 */
export function readPlainInit(
  init: unknown,
  hasBody: boolean,
  type: string | undefined,
): PlainInit | undefined {
  if (init !== undefined && (typeof init !== 'object' || init === null)) return undefined;
  const { status = 200, statusText = '', headers } = (init ?? {}) as ResponseInit;
  if (!Number.isInteger(status) || status < 200 || status > 599 || statusText !== '') return undefined;
  if (hasBody && NULL_BODY_STATUSES.has(status)) return undefined;
  const lines = headers === undefined ? [] : readPlainHeaders(headers);
  if (lines === undefined) return undefined;
  if (type !== undefined && !lines.some(([name]) => name === 'content-type'))
    lines.push(['content-type', type]);
  return { status, lines };
}

function readPlainHeaders(headers: unknown): Field[] | undefined {
  if (typeof headers !== 'object' || headers === null) return undefined;
  if (Object.getPrototypeOf(headers) !== Object.prototype)
    return headers instanceof Headers ? [...headers] : undefined;
  const names = Object.keys(headers);
  // Versions of the platform differ over symbols and keys that are not enumerable.
  if (Reflect.ownKeys(headers).length !== names.length) return undefined;
  const lines: Field[] = [];
  for (const name of names) {
    const value: unknown = Reflect.get(headers, name);
    const lower = name.toLowerCase();
    if (!isToken(name) || !isPlainValue(value) || name === '__proto__') return undefined;
    if (lines.some(([earlier]) => earlier === lower)) return undefined;
    lines.push([lower, value]);
  }
  return lines;
}
