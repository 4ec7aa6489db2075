// The header of HAProxy's PROXY protocol, by which a balancer that passes bytes on says who its client is.
// Sections are those of https://www.haproxy.org/download/3.0/doc/proxy-protocol.txt.
import { Buffer } from 'node:buffer';
import { SocketAddress, isIP } from 'node:net';
import type { Addresses } from '@quayside/http-core/host';

export interface ProxyHeader {
  /** Where the client's own bytes begin. */
  readonly size: number;
  /** Absent where the balancer speaks for itself, as in a health check, or its client has no IP address. */
  readonly addresses: Addresses | undefined;
}

const TEXT_SIGNATURE = Buffer.from('PROXY ');
const BINARY_SIGNATURE = Buffer.from('\r\n\r\n\0\r\nQUIT\n');
const LONGEST_LINE = 107;
const PORT = /^(?:0|[1-9]\d{0,4})$/;
const FIXED_SIZE = 16;
const LOCAL = 0x20;
const PROXY = 0x21;
/** The size of one address, for TCP over IPv4 and over IPv6. */
const ADDRESS_SIZES: Readonly<Record<number, number>> = { 0x11: 4, 0x21: 16 };
/** An unknown family, UDP, and Unix sockets. The connection's own addresses are used for these. */
const OTHER_FAMILIES = new Set([0x00, 0x12, 0x22, 0x31, 0x32]);

/** Gives `undefined` while more is needed. Throws as soon as the bytes cannot be a header of at most `maxSize`. */
export function parseProxyHeader(bytes: Buffer, maxSize: number): ProxyHeader | undefined {
  if (beginsLike(bytes, TEXT_SIGNATURE)) return parseText(bytes);
  if (beginsLike(bytes, BINARY_SIGNATURE)) return parseBinary(bytes, maxSize);
  throw new Error('The connection does not begin with one');
}

/** Whether the bytes agree with the signature, as far as both go. */
export function beginsLike(bytes: Buffer, signature: Buffer): boolean {
  const size = Math.min(bytes.length, signature.length);
  return bytes.compare(signature, 0, size, 0, size) === 0;
}

// §2.1
function parseText(bytes: Buffer): ProxyHeader | undefined {
  const text = bytes.toString('latin1', 0, LONGEST_LINE);
  const size = text.indexOf('\n') + 1;
  if (size === 0 && text.length < LONGEST_LINE) return undefined;
  if (text[size - 2] !== '\r') throw new Error(`Its line must end with CRLF, within ${LONGEST_LINE} bytes`);
  const [, family, ...parts] = text.slice(0, size - 2).split(' ');
  if (family === 'UNKNOWN') return { size, addresses: undefined };
  const [source = '', destination = '', ...ports] = parts;
  const version = family === 'TCP4' ? 4 : family === 'TCP6' ? 6 : undefined;
  const isAddress = (address: string): boolean => isIP(address) === version && !address.includes('%');
  const isPort = (port: string): boolean => PORT.test(port) && Number(port) <= 65_535;
  if (!isAddress(source) || !isAddress(destination) || ports.length !== 2 || !ports.every(isPort))
    throw new Error('Its line must hold TCP4 or TCP6, two addresses and two ports');
  const [remotePort, localPort] = ports.map(Number);
  return {
    size,
    addresses: {
      remoteAddress: canonical(source),
      remotePort,
      localAddress: canonical(destination),
      localPort,
    },
  };
}

// §2.2. What follows the addresses is a list of optional values, which are passed over.
function parseBinary(bytes: Buffer, maxSize: number): ProxyHeader | undefined {
  if (bytes.length < FIXED_SIZE) return undefined;
  const command = bytes.readUInt8(12);
  const family = bytes.readUInt8(13);
  const size = FIXED_SIZE + bytes.readUInt16BE(14);
  const width = command === LOCAL || OTHER_FAMILIES.has(family) ? 0 : ADDRESS_SIZES[family];
  if (command !== LOCAL && command !== PROXY) throw new Error('Its version or command is not known');
  if (width === undefined) throw new Error('Its address family is not known');
  if (size > maxSize) throw new Error(`It is larger than maxHeaderSize, ${maxSize} bytes`);
  const ports = FIXED_SIZE + 2 * width;
  if (width > 0 && size < ports + 4) throw new Error('It is too short for its addresses');
  if (bytes.length < size) return undefined;
  if (width === 0) return { size, addresses: undefined };
  const addresses = {
    remoteAddress: spell(bytes.subarray(FIXED_SIZE, FIXED_SIZE + width)),
    remotePort: bytes.readUInt16BE(ports),
    localAddress: spell(bytes.subarray(FIXED_SIZE + width, ports)),
    localPort: bytes.readUInt16BE(ports + 2),
  };
  return { size, addresses };
}

function spell(address: Buffer): string {
  return address.length === 4
    ? address.join('.')
    : canonical(address.toString('hex').replace(/.{4}(?!$)/g, '$&:'));
}

/** Spells an address as a socket would. */
function canonical(address: string): string {
  return address.includes(':') ? new SocketAddress({ address, family: 'ipv6' }).address : address;
}
