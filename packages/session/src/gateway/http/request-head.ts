import type { Field } from '@quayside/http-core';
import { hasToken, isToken } from '@quayside/http-core/fields';
import { misuse } from '@quayside/http-core/host';

export interface OutgoingHeadInit {
  readonly method: string;
  readonly target: string;
  /** For `Host`, unless `fields` has one. */
  readonly host: string;
  readonly fields: readonly Field[];
  readonly upgrade: string | null;
  readonly hasContent: boolean;
  readonly keepAlive: boolean;
}

const FORBIDDEN_IN_VALUE = /[^\t\x20-\x7e\x80-\xff]/; // RFC 9110 §5.5
const FORBIDDEN_IN_TARGET = /[^\x21-\xff]/;
const EXPECTS_CONTENT = new Set(['POST', 'PUT', 'PATCH', 'QUERY', 'PROPFIND', 'PROPPATCH']);

/** The head of a request to the upstream. It throws for a method, target or field that could split the request. */
export class OutgoingHead {
  readonly method: string;
  readonly upgrade: string | null;
  readonly declaredLength: number | undefined;
  /** Whether its connection may carry another request. */
  readonly keepAlive: boolean;
  readonly #start: string;

  constructor({ method, target, host, fields, upgrade, hasContent, keepAlive }: OutgoingHeadInit) {
    if (!isToken(method) || FORBIDDEN_IN_TARGET.test(target))
      throw misuse(
        'INVALID_FIELD',
        'proxy(): the method or target holds a character that HTTP forbids there',
      );
    let lines = '';
    let ownHost: string | undefined;
    // A server may send content in reply to HEAD, or leave that of a GET unread and take it for a request.
    let closes = !keepAlive || method === 'HEAD' || (hasContent && !EXPECTS_CONTENT.has(method));
    for (const [name, value] of fields) {
      if (!isToken(name) || FORBIDDEN_IN_VALUE.test(value)) throw badField(name, 'is not a valid field');
      switch (name.toLowerCase()) {
        case 'host':
          if (ownHost !== undefined) throw badField(name, 'is given twice');
          ownHost = value;
          break;
        case 'content-length':
          if (this.declaredLength !== undefined || !/^\d{1,16}$/.test(value))
            throw badField(name, 'must be one whole number');
          this.declaredLength = Number(value);
          break;
        case 'connection':
          closes ||= hasToken(value, 'close');
          break;
        case 'keep-alive':
        case 'transfer-encoding':
        case 'upgrade':
          throw badField(name, 'belongs to the connection, and cannot be set');
        default:
          lines += `${name}: ${value}\r\n`;
      }
    }
    this.method = method;
    this.upgrade = upgrade;
    this.keepAlive = !closes && upgrade === null;
    const persistence = closes ? 'close' : 'keep-alive';
    const connection = upgrade === null ? persistence : `upgrade\r\nupgrade: ${upgrade}`;
    this.#start = `${method} ${target} HTTP/1.1\r\nhost: ${ownHost ?? host}\r\nconnection: ${connection}\r\n${lines}`;
  }

  /** The whole head, for content of this length or, with none, in chunks. */
  text(length: number | undefined): string {
    if (length === undefined) return `${this.#start}transfer-encoding: chunked\r\n\r\n`;
    // RFC 9110 §8.6
    if (length === 0 && !EXPECTS_CONTENT.has(this.method)) return `${this.#start}\r\n`;
    return `${this.#start}content-length: ${length}\r\n\r\n`;
  }
}

// The value stays out of the message, since it may be a secret.
function badField(name: string, fault: string): Error {
  return misuse('INVALID_FIELD', `proxy(): ${JSON.stringify(name)} ${fault}`);
}
