export { type CompressOptions, compress } from './middleware/compress.ts';
export { router } from './router/router.ts';
export type { Match, PathParams, Router, RouterOptions } from './router/types.ts';
export type { TlsCredentials } from './tls/options.ts';
export type { ListenOptions } from './server/address.ts';
export type { TlsOptions } from './tls/options.ts';
export type { CloseOptions, Listener } from './server/listener.ts';
export { type ServeOptions, type Server, serve } from './server/serve.ts';
