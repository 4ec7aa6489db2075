// undici's main module sets the dispatcher of the global `fetch`, and Bun loads a substitute for it. The
// path of this one is not public API, so package.json pins the exact version.
import type * as undici from 'undici';
// @ts-expect-error Only the main module has types.
import UntypedClient from 'undici/lib/dispatcher/client.js';

/** It has `dispatch()`, but not `request()` and the like, which the main module adds. */
export const Client = UntypedClient as typeof undici.Client;
