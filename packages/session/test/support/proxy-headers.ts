/** From 192.0.2.1:50000 to 192.0.2.2:443. */
export const IPV4 = 'c0000201c0000202c35001bb';
/** From [2001:db8::1]:50000 to [::ffff:192.0.2.2]:443. */
export const IPV6 = '20010db800000000000000000000000100000000000000000000ffffc0000202c35001bb';

/** A PROXY header of version 2, as Latin-1. */
export function binaryHeader(command, family, hex) {
  const rest = Buffer.from(hex, 'hex');
  const fixed = Buffer.from([command, family, rest.length >> 8, rest.length & 255]);
  return `\r\n\r\n\0\r\nQUIT\n${Buffer.concat([fixed, rest]).toString('latin1')}`;
}
