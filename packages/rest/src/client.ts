export { client } from './client/client.ts';
export { ApiError, type Problem } from './client/api-error.ts';
export type { Client, ClientMethod, UntypedClient } from './client/types.ts';
export type { ClientOptions, RequestOptions } from './client/options.ts';
