import { X509Certificate, createHash, createPrivateKey } from 'node:crypto';
import { type SecureContext, type TlsOptions as NodeTlsOptions, createSecureContext } from 'node:tls';
import { decodeText } from '@quayside/http-core/codings';
import { misuse } from '@quayside/http-core/host';
import { type Rules, checkOptions, is } from '@quayside/http-core/options';
import { DEADLINE } from '../connection/settings.ts';
import { setupError } from '../setup-errors.ts';
import type { TlsCredentials, TlsOptions } from './options.ts';

const PEM = is.rule(
  'PEM text, as a string or bytes',
  (value) => typeof value === 'string' || value instanceof Uint8Array,
);
const PEMS = is.either(PEM, is.listOf(PEM));
const VERSION = is.oneOf('TLSv1', 'TLSv1.1', 'TLSv1.2', 'TLSv1.3');

const CREDENTIAL_RULES: Rules<TlsCredentials> = {
  key: PEMS,
  cert: PEMS,
  pfx: is.rule('bytes', (value) => value instanceof Uint8Array),
  passphrase: is.rule('a string', (value) => typeof value === 'string'),
};

const TLS_RULES: Rules<TlsOptions> = {
  ...CREDENTIAL_RULES,
  sni: is.object,
  clientCertificate: is.oneOf('optional', 'required'),
  ticketKeyLifetime: is.timeout,
  handshakeDrainTimeout: DEADLINE,
  ca: PEMS,
  crl: PEMS,
  minVersion: VERSION,
  maxVersion: VERSION,
  ciphers: is.string,
  ecdhCurve: is.string,
  ticketKeys: is.rule('48 bytes', (value) => value instanceof Uint8Array && value.length === 48),
};

/** Checks our TLS options by loading every certificate, and gives them as `tls.createServer` takes them. */
export function toNodeOptions(tls: TlsOptions): NodeTlsOptions {
  checkOptions('tls', tls, TLS_RULES);
  const { sni = {}, clientCertificate, key, cert, pfx, passphrase, ...others } = withPlainPems(tls);
  const { ticketKeyLifetime: _lifetime, handshakeDrainTimeout: _timeout, ...shared } = others;
  // A resumed session skips the check of the client's certificate. OpenSSL resumes one only in the context
  // that it was made in, so this keeps policies apart even where the user gives them the same `ticketKeys`.
  const policy: NodeTlsOptions =
    clientCertificate === undefined
      ? shared
      : { ...shared, sessionIdContext: digest([clientCertificate, shared.ca, shared.crl, pfx]).slice(0, 32) };
  if (clientCertificate !== undefined && policy.ca === undefined) {
    // Node would fall back on the public authorities, whose certificates anybody can get.
    throw misuse('INVALID_OPTION', 'tls: option "clientCertificate" needs "ca", the authority to trust');
  }
  const credentials = { key, cert, pfx, passphrase };
  load('tls', credentials, policy);
  const named = new Map<string, SecureContext>();
  for (const [name, each] of Object.entries(sni)) {
    const owner = `tls.sni[${JSON.stringify(name)}]`;
    checkOptions(owner, each, CREDENTIAL_RULES);
    const plain = withPlainPems(each);
    named.set(name.toLowerCase(), load(owner, plain, policy));
    checkKeyTypes(owner, plain, credentials);
  }
  return {
    ...policy,
    ...credentials,
    requestCert: clientCertificate !== undefined,
    rejectUnauthorized: clientCertificate === 'required',
    SNICallback(asked, use) {
      const name = asked.toLowerCase();
      use(null, named.get(name) ?? named.get(name.replace(/^[^.]+/, '*')));
    },
  };
}

/** The same in every process for listeners that show the same certificates and trust the same clients. */
export function fingerprint(tls: TlsOptions): string {
  const shown = (credentials: TlsCredentials) => [withPlainPems(credentials).cert, credentials.pfx];
  const named = Object.entries(tls.sni ?? {}).toSorted(([one], [other]) => (one < other ? -1 : 1));
  const { clientCertificate, ca, crl } = withPlainPems(tls);
  return digest([clientCertificate, ca, crl, shown(tls), named.map(([name, each]) => [name, shown(each)])]);
}

function digest(settings: unknown[]): string {
  return createHash('sha256').update(JSON.stringify(settings)).digest('base64');
}

function load(owner: string, credentials: TlsCredentials, policy: NodeTlsOptions): SecureContext {
  const { key, cert, pfx, passphrase } = credentials;
  try {
    if (pfx === undefined) {
      if (key === undefined || cert === undefined) throw new Error('it needs "key" and "cert", or "pfx"');
      checkPairs([key].flat(), [cert].flat(), passphrase);
    }
    return createSecureContext({ ...policy, ...credentials });
  } catch (cause) {
    throw setupError(
      'INVALID_TLS',
      `The certificate in ${owner} cannot be used: ${(cause as Error).message}`,
      cause,
    );
  }
}

// OpenSSL accepts an RSA key beside an ECDSA certificate, and then fails every handshake.
function checkPairs(
  keys: (string | Buffer)[],
  certs: (string | Buffer)[],
  passphrase: string | undefined,
): void {
  const privateKeys = keys.map((key) => read('key', key, () => createPrivateKey({ key, passphrase })));
  for (const cert of certs) {
    const certificate = read('cert', cert, () => new X509Certificate(cert));
    if (!privateKeys.some((key) => certificate.checkPrivateKey(key)))
      throw new Error('"key" does not belong to "cert"');
  }
}

// Node replaces only the default certificate of the same key type, and OpenSSL may then pick another.
function checkKeyTypes(owner: string, named: TlsCredentials, defaults: TlsCredentials): void {
  if (named.cert === undefined) return;
  const typesOf = ({ cert = [] }: TlsCredentials) =>
    [cert].flat().map((pem) => new X509Certificate(pem).publicKey.asymmetricKeyType);
  const missing = typesOf(defaults).find((type) => !typesOf(named).includes(type));
  if (missing === undefined) return;
  const problem = `needs a certificate with an ${missing.toUpperCase()} key, as the default has one`;
  throw setupError('INVALID_TLS', `${owner} ${problem}: some clients would be shown the default`);
}

function read<Parsed>(option: string, pem: string | Buffer, parse: () => Parsed): Parsed {
  if (!pem.includes('-----BEGIN '))
    throw new Error(`"${option}" is not PEM text (give the content of the file, not its path)`);
  try {
    return parse();
  } catch (cause) {
    const hint = pem.includes('ENCRYPTED')
      ? 'it is encrypted, and "passphrase" is missing or wrong'
      : (cause as Error).message;
    throw new Error(`"${option}" cannot be read: ${hint}`, { cause });
  }
}

/** Windows editors save PEM files with a byte-order mark, and PowerShell saves them as UTF-16. */
function withPlainPems(options: TlsOptions): TlsOptions {
  const plain = { ...options };
  for (const name of ['key', 'cert', 'ca', 'crl'] as const) {
    const pems = options[name];
    if (pems !== undefined)
      plain[name] = [pems].flat().map((pem) => decodeText(Buffer.from(pem), 'text/plain; charset=latin1'));
  }
  return plain;
}
