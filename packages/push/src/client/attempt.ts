import { Deadline } from '@quayside/http-core/timing';
import type { Addresses } from './addresses.ts';
import { decompress } from './decompress.ts';
import { EventClientError } from './errors.ts';
import { ClientExchange, type ClientContext } from './exchange.ts';
import { STATUS_CODES } from './node-http.ts';
import { isRedirect, redirected } from './redirect.ts';
import type { StreamRequest } from './request.ts';
import { label } from './target.ts';
import type { StreamReply } from './types.ts';

export interface OpenedStream {
  reply: StreamReply;
  addresses: Addresses;
  /** The stream without its codings, or `undefined` for a 204. */
  body: AsyncIterable<Buffer> | undefined;
}

const EXCERPT_SIZE = 8 * 1024;
const EXCERPT_TIMEOUT = 1000;

/** One try at a stream, through its redirects. It holds at most one connection, until `close`. */
export class ConnectAttempt {
  readonly #context: ClientContext;
  readonly #closing = new AbortController();
  #exchange: ClientExchange | undefined;

  constructor(context: ClientContext) {
    this.#context = context;
  }

  async open(request: Promise<StreamRequest>): Promise<OpenedStream> {
    const { settings, meter } = this.#context;
    const start = performance.now();
    const [exchange, reply] = await this.#withConnectTimeout(this.#follow(request));
    meter.warnIfSlow('Connecting', performance.now() - start);
    const { addresses } = exchange;
    if (reply.status === 204) return { reply, addresses, body: undefined };
    await expectEventStream(exchange, reply);
    const body = decompress(exchange.body(settings.idleTimeout), reply.headers.get('content-encoding'));
    return { reply, addresses, body };
  }

  close(error?: EventClientError): void {
    this.#closing.abort(error);
    this.#exchange?.close(error);
  }

  /** Rejects on a timeout or on `close`, even while the caller's function for headers hangs. */
  #withConnectTimeout<Result>(work: Promise<Result>): Promise<Result> {
    const { connectTimeout, target } = this.#context.settings;
    const { signal } = this.#closing;
    const message = `No reply from ${label(target.url)} within ${connectTimeout} ms`;
    const expire = () => this.close(new EventClientError('CONNECT_TIMEOUT', message));
    const deadline = new Deadline(globalThis, connectTimeout, expire);
    return new Promise<Result>((resolve, reject) => {
      signal.addEventListener('abort', () => reject(signal.reason));
      work.then(resolve, reject);
    }).finally(() => deadline.cancel());
  }

  async #follow(first: Promise<StreamRequest>): Promise<[ClientExchange, StreamReply]> {
    const { maxRedirects, target } = this.#context.settings;
    for (let request = await first, redirects = 0; ; redirects++) {
      this.#closing.signal.throwIfAborted();
      const exchange = (this.#exchange = new ClientExchange(request, this.#context));
      const reply = await exchange.send();
      if (!isRedirect(reply)) return [exchange, reply];
      exchange.close();
      if (redirects === maxRedirects) {
        const message = `${label(target.url)} redirects more often than maxRedirects, ${maxRedirects}`;
        throw new EventClientError('TOO_MANY_REDIRECTS', message, { reply });
      }
      request = redirected(request, reply);
    }
  }
}

/** WHATWG HTML §9.2.2: any other status or type fails the connection. */
async function expectEventStream(exchange: ClientExchange, reply: StreamReply): Promise<void> {
  const where = label(new URL(reply.url));
  if (reply.status !== 200) {
    const status = `${reply.status} ${STATUS_CODES[reply.status] ?? ''}`.trim();
    throw new EventClientError(
      'UNEXPECTED_STATUS',
      `${where} answered ${status} instead of an event stream`,
      {
        reply: { ...reply, body: await excerpt(exchange, reply) },
      },
    );
  }
  const type = reply.headers.get('content-type');
  // A proxy may have repeated the field, which makes it a list.
  if (/^text\/event-stream[ \t]*(?:[;,]|$)/i.test(type ?? '')) return;
  const found = type === null ? 'no Content-Type' : `Content-Type ${JSON.stringify(type)}`;
  const message = `${where} answered with ${found} instead of text/event-stream`;
  throw new EventClientError('UNEXPECTED_CONTENT_TYPE', message, { reply });
}

/** The start of an error reply's body, as far as it comes quickly. It often says what was wrong with the request. */
async function excerpt(exchange: ClientExchange, { headers }: StreamReply): Promise<string> {
  const deadline = new Deadline(globalThis, EXCERPT_TIMEOUT, () => exchange.close());
  let bytes = Buffer.alloc(0);
  try {
    for await (const piece of decompress(exchange.body(Infinity), headers.get('content-encoding'))) {
      bytes = Buffer.concat([bytes, piece]);
      if (bytes.length >= EXCERPT_SIZE) break;
    }
  } catch {
    // The status is the error to report, whatever became of the body.
  }
  deadline.cancel();
  return bytes.toString('utf8', 0, EXCERPT_SIZE);
}
