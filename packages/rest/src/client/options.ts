type Fields = Headers | Readonly<Record<string, string>> | [string, string][];

/** What any call takes, beside its `query` and `body`. */
export interface RequestOptions {
  /** Added to those of the client, in place of any of the same name. */
  readonly headers?: Fields | undefined;
  /** Aborts the call, and the reading of its stream. */
  readonly signal?: AbortSignal | undefined;
}

export interface ClientOptions {
  /** Sends each request, in place of the global `fetch`. With `toFetch(app)` there is no socket. */
  readonly fetch?: ((url: string, init: RequestInit) => Response | Promise<Response>) | undefined;
  /** Sent with each call. A function is asked every time, so it can renew a token. */
  readonly headers?: Fields | (() => Fields | Promise<Fields>) | undefined;
  /** Aborts every call. */
  readonly signal?: AbortSignal | undefined;
}

/** All that a call takes, without the types of one operation. */
export interface CallOptions extends RequestOptions {
  readonly query?: object | undefined;
  readonly body?: unknown;
  /** The action to run, where a child has taken its path. */
  readonly action?: string | undefined;
}

/** Throws for a name that is not in `types`, and for a value whose `typeof` is not among those listed there. */
export function checkTypes(owner: string, options: object, types: Readonly<Record<string, string>>): void {
  for (const [name, value] of Object.entries(options)) {
    const wanted = Object.hasOwn(types, name) ? types[name] : undefined;
    if (wanted?.includes(typeof value) || (wanted && value === undefined)) continue;
    const cause = wanted ? `must be of type ${wanted}` : `is not one of ${Object.keys(types).join(', ')}`;
    throw Object.assign(new TypeError(`${owner}: the option "${name}" ${cause}`), { code: 'INVALID_OPTION' });
  }
}
