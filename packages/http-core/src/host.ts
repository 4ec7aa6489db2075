// What a host needs to run handlers. Our server and the adapters are all built on it.
export { HostConnection } from './host/connection.ts';
export { Exchange } from './host/exchange.ts';
export type { Outlet } from './host/outlet.ts';
export type { ExchangeHead } from './host/request-context.ts';
export { IncomingBody } from './host/incoming-body.ts';
export {
  type ErrorHook,
  HOST_RULES,
  type HostOptions,
  type HostSettings,
  hostSettings,
} from './host/settings.ts';
export { type FaultCode, type MisuseCode, misuse } from './model/codes.ts';
export { createFields } from './model/fields.ts';
export { fault } from './model/http-error.ts';
export { stderrLogger } from './model/logger.ts';
export type { Octets } from './model/octets.ts';
