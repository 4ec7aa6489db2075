// PROXY headers, before a request in HTTP/1.1 or in HTTP/2 by prior knowledge.
import { isIP } from 'node:net';
import fc from 'fast-check';
import { ensure } from '../../src/engine/verdict.ts';
import { PREFACE, encodeFrame, headers, settings } from '../../src/wire/http2/frames.ts';
import { quote } from '../../src/wire/visible.ts';
import { withClient } from '../harness/client.ts';
import type { Campaign } from './campaign.ts';
import { mutated } from './mutations.ts';

const latin1 = (hex: string): string => Buffer.from(hex, 'hex').toString('latin1');
const SIGNATURE = '\r\n\r\n\0\r\nQUIT\n';
const binary = (kind: string, rest: string): string =>
  SIGNATURE + latin1(kind + (rest.length / 2).toString(16).padStart(4, '0') + rest);
const IPV4 = 'c0000201c0000202c35001bb';

const HEADERS = [
  'PROXY TCP4 192.0.2.1 192.0.2.2 50000 443\r\n',
  'PROXY TCP6 2001:0DB8:0:0:0:0:0:1 ::ffff:192.0.2.2 50000 443\r\n',
  'PROXY UNKNOWN\r\n',
  'PROXY UNKNOWN ::1 ::1 1 2\r\n',
  binary('2111', IPV4),
  binary('2111', `${IPV4}ea000401020304`),
  binary('2121', '20010db800000000000000000000000100000000000000000000ffffc0000202c35001bb'),
  binary('2000', ''),
  binary('2011', IPV4),
  binary('2131', '00'.repeat(216)),
];
const WORDS = ['PROXY ', 'TCP4', 'TCP6', 'UNKNOWN', '::', '%lo', '255', '256', '65535', '65536', SIGNATURE];

/** In HPACK: GET, http, / and the authority `a`. */
const FRAMES = [settings(), headers(1, [0x82, 0x86, 0x84, 0x01, 0x01, 0x61])].map(encodeFrame);
const REQUESTS = new Map([
  ['GET / HTTP/1.1\r\nHost: a\r\n\r\n', 'HTTP/1.1'],
  [PREFACE + Buffer.concat(FRAMES).toString('latin1'), 'HTTP/2'],
]);
/** How the listener's handler names its client. */
const CLIENT = /<client (\S+)>/;
const BALANCER = '127.0.0.1';

interface Header {
  readonly size: number;
  readonly client: string;
}

// The next two read the header a second way, from §2.1 and §2.2 of HAProxy's proxy-protocol.txt.
function textHeader(input: string): Header | undefined {
  const line =
    /^PROXY (?:UNKNOWN(?: [^\n]*)?|TCP([46]) ([\da-fA-F:.]+) ([\da-fA-F:.]+) (\d+) (\d+))\r\n/.exec(input);
  if (line === null || line[0].length > 107) return undefined;
  const [{ length: size }, version, client = BALANCER, server = '', ...ports] = line;
  const sound =
    [client, server].every((address) => isIP(address) === Number(version)) &&
    ports.every((port) => String(Number(port) % 65_536) === port);
  return version === undefined || sound ? { size, client } : undefined;
}

function binaryHeader(input: string): Header | undefined {
  if (!input.startsWith(SIGNATURE) || input.length < 16) return undefined;
  const bytes = Buffer.from(input, 'latin1');
  const [kind, size] = [bytes.toString('hex', 12, 14), 16 + bytes.readUInt16BE(14)];
  if (size > bytes.length) return undefined;
  if (/^20|^21(?:00|12|22|31|32)/.test(kind)) return { size, client: BALANCER };
  if (kind === '2111' && size >= 28) return { size, client: bytes.subarray(16, 20).join('.') };
  if (kind !== '2121' || size < 52) return undefined;
  return { size, client: bytes.toString('hex', 16, 32).match(/.{4}/g)!.join(':') };
}

/** One spelling for each address, in which an IPv4 address and its IPv6 form are the same. */
const canonical = (address: string): string =>
  new URL(`http://[${isIP(address) === 4 ? `::ffff:${address}` : address}]`).host;

/** Sends the input in two writes. It reads up to the handler's answer, or else sends a FIN and reads to the end. */
function exchange(url: URL, input: string, expectsAnswer: boolean): Promise<string> {
  return withClient(url, async (client) => {
    const bytes = Buffer.from(input, 'latin1');
    const cut = bytes.reduce((sum, byte) => sum + byte, 0) % bytes.length;
    await client.write(bytes.subarray(0, cut));
    await client.write(bytes.subarray(cut));
    if (!expectsAnswer) client.end();
    let received = '';
    while (!(expectsAnswer && CLIENT.test(received))) {
      const piece = await client.some(expectsAnswer ? 'an answer' : 'the connection to close');
      if (!piece) break;
      received += piece.toString('latin1');
    }
    return received;
  });
}

export const proxyHeaders: Campaign = {
  name: 'PROXY headers',
  runs: 15_000,
  inputs: fc
    .tuple(mutated(HEADERS, WORDS), fc.constantFrom(...REQUESTS.keys()))
    .map((parts) => parts.join('')),
  async attempt(input, server) {
    const header = textHeader(input) ?? binaryHeader(input);
    const protocol = header && REQUESTS.get(input.slice(header.size));
    const received = await exchange(server.listener('proxied'), input, protocol !== undefined);
    if (header === undefined) {
      ensure(received === '', 'no reply without a valid header', quote(received));
      return 'refused';
    }
    ensure(!received.startsWith('HTTP/1.1 500'), 'a refusal or an answer', 'status 500');
    const seen = CLIENT.exec(received)?.[1];
    if (protocol === undefined && seen === undefined) return 'a damaged request';
    const right = seen !== undefined && isIP(seen) !== 0 && canonical(seen) === canonical(header.client);
    ensure(right, `the client to be ${header.client}`, seen ?? quote(received));
    return protocol ?? 'a damaged request';
  },
};
