import { AsyncContext } from '../model/async-context.ts';
import type { Fields } from '../model/fields.ts';
import { type HttpError, fault } from '../model/http-error.ts';
import type { Connection, HttpRequest, Outcome, RequestState, User } from '../model/request.ts';
import { isHost, normalizePath, splitTarget } from '../model/target.ts';
import { BodyReader } from './body-reader.ts';
import type { IncomingBody } from './incoming-body.ts';
import { runCleanUp } from './recovery.ts';
import type { HostSettings } from './settings.ts';

/** What a host knows of a request before its body. */
export interface ExchangeHead {
  readonly method: string;
  readonly target: string;
  readonly version: HttpRequest['version'];
  readonly fields: Fields;
  /** The value of Host or `:authority`. */
  readonly host: string | undefined;
  /** The value of Upgrade, where the offer is valid and the host could accept it. */
  readonly upgrade?: string | undefined;
  /** By default, the address of the connection's peer. */
  readonly clientAddress?: string | undefined;
  /** By default, whether the connection has TLS decides. */
  readonly scheme?: 'http' | 'https' | undefined;
}

/** What all views of one request share. Whatever costs anything is made when it is first asked for. */
export class RequestContext {
  readonly head: ExchangeHead;
  readonly connection: Connection;
  readonly body: IncomingBody | undefined;
  readonly settings: HostSettings;
  readonly host: string = '';
  readonly path: string = '';
  readonly search: string = '';
  /** Why the target or host is not valid. No handler sees such a request. */
  readonly refusal: HttpError | undefined;
  state: RequestState | undefined;
  user: User | undefined;
  /** Whether the handler has thrown because `signal` was aborted. */
  stoppedBySignal = false;
  #reader: BodyReader | undefined;
  /** Listeners of the signal run in the async context of the code that first asked for it. */
  #abort: { readonly controller: AbortController; readonly context: AsyncContext } | undefined;
  #aborted: { readonly reason: unknown } | undefined;
  #cleanUps:
    | { readonly callback: (outcome: Outcome) => unknown; readonly context: AsyncContext }[]
    | undefined;
  #outcome: Outcome | undefined;

  constructor(
    head: ExchangeHead,
    connection: Connection,
    body: IncomingBody | undefined,
    settings: HostSettings,
  ) {
    this.head = head;
    this.connection = connection;
    this.body = body;
    this.settings = settings;
    try {
      const target = splitTarget(head.method, head.target);
      const host = target.authority ?? head.host ?? '';
      if (!isHost(host)) throw fault('INVALID_HOST', 'The Host field is not a host with an optional port');
      // RFC 9110 §7.4
      if (target.authority !== undefined && this.scheme === 'http' && /^https:\/\//i.test(head.target)) {
        throw fault('MISDIRECTED_REQUEST', 'An https target needs a connection with TLS');
      }
      this.host = host;
      this.search = target.search;
      this.path = normalizePath(target.path);
    } catch (error) {
      this.refusal = error as HttpError;
    }
  }

  get scheme(): 'http' | 'https' {
    return this.head.scheme ?? (this.connection.tls === undefined ? 'http' : 'https');
  }

  get reader(): BodyReader {
    return (this.#reader ??= new BodyReader(this.body));
  }

  get signal(): AbortSignal {
    if (this.#abort === undefined) {
      this.#abort = { controller: new AbortController(), context: new AsyncContext() };
      if (this.#aborted !== undefined) this.#abort.controller.abort(this.#aborted.reason);
    }
    return this.#abort.controller.signal;
  }

  /** Only the first call counts. */
  abortSignal(reason?: unknown): void {
    if (this.#aborted !== undefined) return;
    this.#aborted = { reason };
    const abort = this.#abort;
    abort?.context.run(() => abort.controller.abort(reason));
  }

  /** Whether work threw this because the signal was aborted, in which case it has not failed. */
  isAbortError(error: unknown): boolean {
    if (this.#aborted === undefined) return false;
    return error instanceof Error && (error.name === 'AbortError' || error === this.#aborted.reason);
  }

  /** Whether anybody waits to hear how the exchange ends. */
  get watched(): boolean {
    return this.#cleanUps !== undefined || this.#abort !== undefined;
  }

  get done(): boolean {
    return this.#outcome !== undefined;
  }

  onDone(callback: (outcome: Outcome) => unknown): void {
    const outcome = this.#outcome;
    if (outcome === undefined) (this.#cleanUps ??= []).push({ callback, context: new AsyncContext() });
    else runCleanUp(() => callback(outcome), this.settings.logger);
  }

  /** Only the first call counts. */
  conclude(outcome: Outcome): void {
    if (this.#outcome !== undefined) return;
    this.#outcome = outcome;
    if (outcome.aborted) this.abortSignal();
    const cleanUps = this.#cleanUps;
    if (cleanUps === undefined) return;
    this.#cleanUps = undefined;
    for (const { callback, context } of cleanUps) context.run(() => this.onDone(callback));
  }
}
