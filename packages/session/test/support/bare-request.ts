import { Exchange, HostConnection, createFields, hostSettings } from '@quayside/http-core/host';

const settings = hostSettings({});
const listener = { id: 'test', closing: new AbortController().signal, logger: settings.logger };

/** A request with no socket, for calling a handler directly. */
export function bareRequest(method, target, { host = 'a', headers = {}, remoteAddress } = {}) {
  const head = { method, target, version: '1.1', fields: createFields(headers), host };
  return new Exchange(head, undefined, new HostConnection({ remoteAddress }, listener), {}, settings).request;
}
