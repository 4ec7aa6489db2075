import type { IncomingBody } from '../host/incoming-body.ts';
import { RequestContext } from '../host/request-context.ts';
import { RequestView } from '../host/request-view.ts';
import type { HttpRequest, RequestChanges } from '../model/request.ts';

export interface BodyHolder {
  /** The request from which to read the body, or `undefined` while a view can read its own. */
  readonly reader: HttpRequest | undefined;
}

const READING_METHODS = ['stream', 'bytes', 'text', 'json', 'form', 'parts'];
const origins = new WeakMap<HttpRequest, { readonly request: HttpRequest; readonly holder: BodyHolder }>();

/** A request that serves only to read this body in all the ways that a request can. */
export function readerOf(body: IncomingBody, like: HttpRequest): HttpRequest {
  const { method, version, headers, connection, limits, logger } = like;
  const head = { method, target: '/', version, fields: headers, host: undefined };
  const settings = { limits, logger, onError: undefined, logsErrors: true };
  return new RequestView(new RequestContext(head, connection, body, settings));
}

/** A view of `request` that takes its body from `holder`, as do the views that are made from it. */
export function withBodyOf(request: HttpRequest, holder: BodyHolder): HttpRequest {
  const reader = (): HttpRequest => {
    const copy = holder.reader;
    if (copy === undefined) return request;
    // The fields and limits of this view decide how the body is decoded.
    const { headers, limits } = request;
    const removed = Object.fromEntries([...copy.headers].map(([name]) => [name, null]));
    return copy.with({ headers: removed }).with({ headers, limits });
  };
  const view = Object.defineProperties(request.with({}), {
    with: { value: (changes: RequestChanges) => withBodyOf(request.with(changes), holder) },
    body: { get: () => reader().body },
  });
  for (const name of READING_METHODS) {
    const value = (...options: unknown[]): unknown => {
      const from = reader();
      return Reflect.apply(Reflect.get(from, name) as () => unknown, from, options);
    };
    Object.defineProperty(view, name, { value });
  }
  origins.set(view, { request, holder });
  return view;
}

/** Undoes `withBodyOf` for this holder. */
export function unshared(view: HttpRequest, holder: BodyHolder): HttpRequest {
  const origin = origins.get(view);
  return origin?.holder === holder ? origin.request : view;
}
