import { unescape } from 'node:querystring';

const MASK = '***';
const SECRET_NAME =
  /token|secret|passw|passphrase|credential|signature|authorization|cookie|session|assertion|(?:api|access|private)key|^(?:key|code|sig|pass|pwd|auth|jwt|otp)$/;
const PARAMETER = /([?&;#])([^=?&;#]*)=([^&#]*)/g;
const INNER_NAME = /[?&;#]([^=?&;#]*)=/g;
const USER_INFO = /^([a-z][a-z\d+.-]*:\/\/)[^/?#]*@/i;

/** Masks the values of fields and query parameters whose names say that they are secret. */
export class SecretMasker {
  readonly #named: ReadonlySet<string>;
  /** The verdict on each field name. They come from options, so there are few. */
  readonly #secretFields = new Map<string, boolean>();

  constructor(names: readonly string[]) {
    this.#named = new Set(names.map(normalizeName));
  }

  /** Any field may hold a URL, as Referer does. */
  maskField(name: string, value: string): string {
    let secret = this.#secretFields.get(name);
    if (secret === undefined) this.#secretFields.set(name, (secret = this.#isSecret(name)));
    return secret ? MASK : this.maskUrl(value);
  }

  /** Changes nothing but the secrets. A parameter is also masked when its value is a URL that holds a secret. */
  maskUrl(url: string): string {
    if (!url.includes('=') && !url.includes('@')) return url;
    return url
      .replace(USER_INFO, `$1${MASK}@`)
      .replace(PARAMETER, (whole, mark: string, name: string, value: string) => {
        const inner = Array.from(unescape(value).matchAll(INNER_NAME), (match) => match[1] ?? '');
        return [name, ...inner].some((each) => this.#isSecret(each)) ? `${mark}${name}=${MASK}` : whole;
      });
  }

  /** `user[pin]` is secret when either part is. */
  #isSecret(name: string): boolean {
    const whole = normalizeName(name);
    return [whole, ...whole.split(/[[\].]/)].some((part) => this.#named.has(part) || SECRET_NAME.test(part));
  }
}

/** `API-Key`, `api_key` and `%61piKey` are one name. */
function normalizeName(name: string): string {
  return unescape(name)
    .toLowerCase()
    .replace(/[-_+ ]/g, '');
}
