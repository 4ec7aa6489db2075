import { unescape } from 'node:querystring';

const MASK = '***';
const USUAL =
  /token|secret|passw|passphrase|credential|signature|authorization|cookie|session|assertion|(?:api|access|private)key|^(?:key|code|sig|pass|pwd|auth|jwt|otp)$/;
const PARAMETER = /([?&;#])([^=?&;#]*)=([^&#]*)/g;
const INNER_NAME = /[?&;#]([^=?&;#]*)=/g;
const USER_INFO = /^([a-z][a-z\d+.-]*:\/\/)[^/?#]*@/i;

/** Masks the values of fields and query parameters whose names say that they are secret. */
export class Secrets {
  readonly #named: ReadonlySet<string>;

  constructor(names: readonly string[]) {
    this.#named = new Set(names.map(plain));
  }

  /** Any field may hold a URL, as Referer does. */
  maskField(name: string, value: string): string {
    return this.#isSecret(name) ? MASK : this.maskUrl(value);
  }

  /** Leaves all but the secrets as it was spelt. A value that is a URL with a secret of its own is one too. */
  maskUrl(url: string): string {
    return url
      .replace(USER_INFO, `$1${MASK}@`)
      .replace(PARAMETER, (whole, mark: string, name: string, value: string) => {
        const inner = Array.from(unescape(value).matchAll(INNER_NAME), (match) => match[1] ?? '');
        return [name, ...inner].some((each) => this.#isSecret(each)) ? `${mark}${name}=${MASK}` : whole;
      });
  }

  /** `user[pin]` is secret when either part is. */
  #isSecret(name: string): boolean {
    const whole = plain(name);
    return [whole, ...whole.split(/[[\].]/)].some((part) => this.#named.has(part) || USUAL.test(part));
  }
}

/** `API-Key`, `api_key` and `%61piKey` are one name. */
function plain(name: string): string {
  return unescape(name)
    .toLowerCase()
    .replace(/[-_+ ]/g, '');
}
