export { type CgiOptions, cgi } from './gateway/cgi/cgi.ts';
export { type ProxyOptions, proxy } from './gateway/http/proxy.ts';
export { type ScgiAddress, type ScgiOptions, scgi } from './gateway/cgi/scgi.ts';
