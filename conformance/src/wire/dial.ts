import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';

export interface DialOptions {
  timeout: number;
  insecure: boolean;
  ca: string | undefined;
}

let latest: { ca: string | undefined; context: SecureContext } | undefined;

// A run opens hundreds of connections with the same trust, so they share one context.
function contextFor(ca: string | undefined): SecureContext {
  if (!latest || latest.ca !== ca) latest = { ca, context: createSecureContext({ ca }) };
  return latest.context;
}

/** Opens TCP, or TLS for an https URL, with `protocols` offered by ALPN. A FIN from the server leaves our side open. */
export function dial(
  url: URL,
  { timeout, insecure, ca }: DialOptions,
  protocols = ['http/1.1'],
): Promise<Socket> {
  const secure = url.protocol === 'https:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const address = { host, port: Number(url.port || (secure ? 443 : 80)), allowHalfOpen: true };
  const socket = secure
    ? connectTls({
        ...address,
        secureContext: contextFor(ca),
        rejectUnauthorized: !insecure,
        servername: isIP(host) ? undefined : host,
        ALPNProtocols: protocols,
      })
    : connectTcp(address);

  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => socket.destroy(new Error(`no connection in ${timeout} ms`)), timeout);
    socket.on('error', (error: NodeJS.ErrnoException & { reason?: string }) => {
      clearTimeout(timer);
      // A name with several addresses fails with a code and no message; OpenSSL's message is a stack dump.
      reject(new Error(error.reason ?? (error.message || error.code), { cause: error }));
    });
    socket.once(secure ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      resolve(socket.setNoDelay(true));
    });
  });
}
