import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Fields } from '../model/fields.ts';
import type { HttpRequest } from '../model/request.ts';
import { splitTarget } from '../model/target.ts';
import { messageClasses } from './message-classes.ts';
import { SharedBody } from './shared-body.ts';
import type { StandInSocket } from './stand-in-socket.ts';

interface RoutedMessage extends IncomingMessage {
  originalUrl: string;
  baseUrl: string;
  params: object;
  /** How Node's parser gives a message its fields. `headers` and `headersDistinct` are made from them. */
  _addHeaderLines(flat: string[], count: number): void;
}

type FieldChanges = Record<string, string | string[] | null>;

/** Keeps a request of ours and its `req` alike: what one side changes, the code after it sees. */
export class RequestMirror {
  readonly req: RoutedMessage;
  readonly body: SharedBody;
  readonly #socket: StandInSocket;
  #fields: Fields | undefined;
  /** What Node code was last given, to tell what it has changed. */
  #url = '';
  #headers: IncomingHttpHeaders = {};

  constructor(request: HttpRequest, socket: StandInSocket, onFailure: (error: unknown) => void) {
    const req = new (messageClasses().Req)(socket as unknown as Socket) as RoutedMessage;
    const { version, target } = request;
    req.httpVersion = version;
    req.httpVersionMajor = version === '2.0' ? 2 : 1;
    req.httpVersionMinor = version === '1.1' ? 1 : 0;
    req.method = request.method;
    req.originalUrl = target;
    this.req = req;
    this.#socket = socket;
    this.body = new SharedBody(request, req, onFailure);
  }

  /** Makes `req` say what this view of the request says. */
  show(request: HttpRequest): void {
    const { req } = this;
    req.method = request.method;
    req.url = this.#url = request.path + request.search;
    req.baseUrl = request.base;
    req.params = { ...request.params };
    this.#socket.show(request);
    this.body.show(request);
    if (request.headers !== this.#fields) this.#showFields(request);
    req.headers.host = request.host;
    this.#headers = { ...req.headers };
  }

  /** The request with what Node code has since done to the method, URL, fields and body of `req`. */
  changed(request: HttpRequest): HttpRequest {
    const { method = request.method, url = this.#url } = this.req;
    const headers = differences(this.#headers, this.req.headers);
    let passed = request;
    if (headers !== undefined || method !== request.method || url !== this.#url) {
      const target = url === this.#url ? undefined : splitTarget(method, url);
      passed = request.with({ method, path: target?.path, search: target?.search, headers });
      this.#fields = passed.headers;
    }
    return this.body.touched ? this.body.share(passed) : passed;
  }

  #showFields({ headers, hasBody, host }: HttpRequest): void {
    const { req } = this;
    const flat: string[] = [];
    for (const [name, value] of headers.raw) flat.push(name, value);
    if (!headers.has('host')) flat.push('host', host);
    // HTTP/2 and Fetch need neither field, but a body parser takes a request without them for an empty one.
    if (hasBody && !headers.has('content-length') && !headers.has('transfer-encoding'))
      flat.push('transfer-encoding', 'chunked');
    // Once a message is complete, Node takes further lines for trailers.
    const { complete } = req;
    req.complete = false;
    req.headers = {};
    req._addHeaderLines(flat, flat.length);
    req.complete = complete;
    this.#fields = headers;
  }
}

function differences(before: IncomingHttpHeaders, after: IncomingHttpHeaders): FieldChanges | undefined {
  let changes: FieldChanges | undefined;
  for (const name in after) if (after[name] !== before[name]) (changes ??= {})[name] = after[name] ?? null;
  for (const name in before) if (!(name in after)) (changes ??= {})[name] = null;
  return changes;
}
