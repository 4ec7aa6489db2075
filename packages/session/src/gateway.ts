export { type CgiOptions, cgi } from './gateway/cgi.ts';
export { type ProxyOptions, proxy } from './gateway/proxy.ts';
export { type ScgiAddress, type ScgiOptions, scgi } from './gateway/scgi.ts';
