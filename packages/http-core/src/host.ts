// What a host needs to run handlers. Our server and the adapters are all built on it.
export { type Addresses, HostConnection, describeTls } from './host/connection.ts';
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
export { AsyncContext, bindContext } from './model/async-context.ts';
export { type FaultCode, type MisuseCode, misuse } from './model/codes.ts';
export { FileBody, type SendFile, isConstant, markConstant } from './model/file-body.ts';
export { createFields } from './model/fields.ts';
export { isConnectionSpecific } from './model/hop-fields.ts';
export { fault } from './model/http-error.ts';
export { logSafely, stderrLogger } from './model/logger.ts';
export { inBodyContext, lightUpgrade } from './model/reply.ts';
export type { SocketReader, UpgradedSocket } from './model/upgraded-socket.ts';
export type { Octets } from './model/octets.ts';
