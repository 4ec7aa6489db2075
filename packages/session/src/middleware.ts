export { type AccessLogOptions, accessLog } from './middleware/access-log.ts';
export { type BasicAuthOptions, type BearerAuthOptions, basicAuth, bearerAuth } from './middleware/auth.ts';
export { bodyLimit } from './middleware/body-limit.ts';
export { type CompressOptions, compress } from './middleware/compress.ts';
export { type CorsOptions, cors } from './middleware/cors.ts';
export { type CsrfOptions, csrf } from './middleware/csrf.ts';
export type { AccessEntry } from './middleware/log-format.ts';
export { type TrustProxiesOptions, trustProxies } from './middleware/trust-proxies.ts';
