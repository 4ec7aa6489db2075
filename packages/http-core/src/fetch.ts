// Between our handlers and those that take a Request and give a Response.
export { fromFetch } from './adapters/from-fetch.ts';
export { installFastGlobals } from './light/globals.ts';
export type { AdapterOptions } from './adapters/options.ts';
export { type FetchHandler, toFetch } from './adapters/to-fetch.ts';
