import { misuse } from './codes.ts';
import { type Field, FieldList, hasToken } from './fields.ts';

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/; // RFC 9110 §5.6.2
const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/; // RFC 9110 §5.5

/**
 * Fields that are safe to send: none can split a reply. They are checked and laid out once, so a
 * reply that is reused costs nothing more.
 */
export class ReplyFields extends FieldList {
  /** The lines as they go on the wire, less those about framing, which the serializer decides. */
  readonly text: string = '';
  readonly declaredLength: number | undefined;
  readonly hasDate: boolean = false;
  readonly hasUpgrade: boolean = false;
  readonly closes: boolean = false;
  /** Belongs to the serializer: how the last head with these fields began. */
  lastStart: { readonly status: number; readonly second: number; readonly text: string } | undefined;

  constructor(lines: readonly Field[]) {
    super(lines);
    for (const [name, value] of lines) {
      checkField(name, value);
      const known = name.toLowerCase();
      if (known === 'content-length') this.declaredLength = readLength(value, this.declaredLength);
      else if (known === 'connection') this.closes ||= hasToken(value, 'close');
      else if (known !== 'transfer-encoding') this.text += `${name}: ${value}\r\n`;
      if (known === 'date') this.hasDate = true;
      if (known === 'upgrade') this.hasUpgrade = true;
    }
  }
}

function checkField(name: string, value: string): void {
  if (!TOKEN.test(name)) throw misuse('INVALID_FIELD', `${JSON.stringify(name)} is not a field name`);
  const forbidden = FORBIDDEN_IN_VALUE.exec(value)?.[0];
  if (forbidden === undefined) return;
  // The value stays out of the message, since it may be a secret.
  const point = forbidden.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0');
  throw misuse('INVALID_FIELD', `The value of ${name} holds U+${point}, which a field cannot carry`);
}

function readLength(value: string, earlier: number | undefined): number {
  const length = /^\s*\d{1,15}\s*$/.test(value) ? Number(value) : undefined;
  if (length !== undefined && (earlier === undefined || earlier === length)) return length;
  throw misuse('INVALID_FIELD', `Content-Length must be one whole number, not ${JSON.stringify(value)}`);
}
