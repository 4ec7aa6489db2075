import { type Source, openSource } from '../model/body.ts';
import { isConnectionSpecific } from '../model/hop-fields.ts';
import type { HttpRequest } from '../model/request.ts';
import { HeadersState } from './light-headers.ts';
import { STATE, passOn } from './stand-in.ts';

const UTF8 = new TextDecoder();

/** What a `Request` is made from. */
export class RequestSource {
  readonly request: HttpRequest;
  readonly url: string;
  readonly #headers: HeadersState;
  readonly #hasLightHeaders: boolean;
  #built: Request | undefined;
  /** Whether the body was read with no `Request` built. */
  #taken = false;

  constructor(request: HttpRequest, url: string, hasLightHeaders: boolean) {
    this.request = request;
    this.url = url;
    this.#headers = new HeadersState(request.headers, isConnectionSpecific);
    this.#hasLightHeaders = hasLightHeaders;
  }

  get headers(): Headers {
    return this.#hasLightHeaders ? this.#headers.standIn : this.#headers.build();
  }

  get hasBody(): boolean {
    const { hasBody, method } = this.request;
    return hasBody && method !== 'GET' && method !== 'HEAD';
  }

  get bodyUsed(): boolean {
    return this.#built?.bodyUsed ?? this.#taken;
  }

  /** Reads the body without a web stream, or gives `undefined` where the platform must do it. */
  takeBody(): Promise<Buffer> | undefined {
    if (this.#built !== undefined || this.#taken || !this.hasBody) return undefined;
    this.#taken = true;
    return collect(this.request);
  }

  build(): Request {
    const built = (this.#built ??= this.#construct());
    // The app may hold standard Headers that are older than the Request, and may have changed them.
    const held = this.#headers.build();
    if (held !== built.headers) copyHeaders(held, built.headers);
    return built;
  }

  #construct(): Request {
    const { request } = this;
    const { method, signal } = request;
    const unread = this.hasBody && !this.#taken ? streamOf(request) : null;
    const built = new Request(this.url, {
      method,
      headers: this.#headers.lines(),
      body: this.#taken ? new Uint8Array() : unread,
      signal,
      duplex: 'half',
    });
    // This leaves the body as any read does: used and locked.
    if (this.#taken) void built.arrayBuffer();
    // A Request stops following the signal that it was given once it has been collected, so it is kept.
    request.onDone(() => built);
    if (this.#hasLightHeaders || this.#headers.built === undefined) this.#headers.built = built.headers;
    return built;
  }
}

/** A `Request` that is built only as far as it is read. */
export class LightRequest {
  readonly [STATE]: RequestSource;

  constructor(source: RequestSource) {
    this[STATE] = source;
  }

  get method(): string {
    return this[STATE].request.method;
  }

  get url(): string {
    return this[STATE].url;
  }

  get headers(): Headers {
    return this[STATE].headers;
  }

  get signal(): AbortSignal {
    return this[STATE].request.signal;
  }

  get body(): ReadableStream | null {
    return this[STATE].hasBody ? this[STATE].build().body : null;
  }

  get bodyUsed(): boolean {
    return this[STATE].bodyUsed;
  }

  text(): unknown {
    return this[STATE].takeBody()?.then((bytes) => UTF8.decode(bytes)) ?? passOn(this, 'text', []);
  }

  json(): unknown {
    const parse = (bytes: Buffer): unknown => JSON.parse(UTF8.decode(bytes));
    return this[STATE].takeBody()?.then(parse) ?? passOn(this, 'json', []);
  }
}

function copyHeaders(from: Headers, to: Headers): void {
  const [wanted, present] = [[...from], [...to]];
  if (JSON.stringify(wanted) === JSON.stringify(present)) return;
  for (const [name] of present) to.delete(name);
  for (const [name, value] of wanted) to.append(name, value);
}

async function collect(request: HttpRequest): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of request.body) chunks.push(chunk);
  return Buffer.concat(chunks);
}

/** Reads nothing ahead, so that a handler which ignores the body neither causes a 100 (Continue) nor consumes it. */
function streamOf(request: HttpRequest): ReadableStream<Uint8Array> {
  let source: Source<Uint8Array> | undefined;
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const { value } = await (source ??= openSource(request.body)).next();
        if (value === undefined) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => source?.cancel(),
    },
    { highWaterMark: 0 },
  );
}
