import type { SecureVersion } from 'node:tls';

/** PEM text. A list gives several, such as an RSA and an ECDSA certificate. */
type Pems = string | Buffer | (string | Buffer)[];

/** A certificate chain with its key: `key` and `cert`, or `pfx`. */
export interface TlsCredentials {
  readonly key?: Pems | undefined;
  readonly cert?: Pems | undefined;
  readonly pfx?: Buffer | undefined;
  readonly passphrase?: string | undefined;
}

export interface TlsOptions extends TlsCredentials {
  /** Credentials by server name, such as `example.com` or `*.example.com`. Other names get the default ones. */
  readonly sni?: Readonly<Record<string, TlsCredentials>> | undefined;
  /** Asks clients for a certificate signed by `ca`. With `optional`, the handler judges `connection.tls`. */
  readonly clientCertificate?: 'optional' | 'required' | undefined;
  /** How often the keys of session tickets are replaced, unless `ticketKeys` gives them. 12 hours by default. */
  readonly ticketKeyLifetime?: number | undefined;
  /** After `close()`, how long a new connection has to finish its handshake and begin a request. 1 s by default. */
  readonly handshakeDrainTimeout?: number | undefined;
  // These are as in `tls.createSecureContext`.
  readonly ca?: Pems | undefined;
  readonly crl?: Pems | undefined;
  readonly minVersion?: SecureVersion | undefined;
  readonly maxVersion?: SecureVersion | undefined;
  readonly ciphers?: string | undefined;
  readonly ecdhCurve?: string | undefined;
  readonly ticketKeys?: Buffer | undefined;
}
