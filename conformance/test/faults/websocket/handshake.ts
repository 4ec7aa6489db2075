import { createHash } from 'node:crypto';
import { accept } from './compression.ts';

const TOKEN = "[\\w!#$%&'*+.^`|~-]+";
const PROTOCOLS = new RegExp(`^${TOKEN}( *, *${TOKEN})*$`);
const EXTENSIONS = new RegExp(`^${TOKEN}( *[,;] *${TOKEN}(="?${TOKEN}"?)?)*$`);

/** The reply to the head of a request. `has` tells whether the server has the fault of that name. */
export function answer(head, has) {
  const [start, ...lines] = head.split('\r\n');
  const field = (name) => {
    const pattern = new RegExp(`^${name}: `, has('name-case') ? '' : 'i');
    const values = lines.filter((line) => pattern.test(line)).map((line) => line.replace(pattern, ''));
    return (has('two-keys') ? values.slice(0, 1) : values).join(', ');
  };
  const fold = (text) => (has('value-case') ? text.replace('Upgrade', 'upgrade') : text.toLowerCase());
  const options = has('connection-list') ? [field('Connection')] : field('Connection').split(', ');
  const [key, version, protocols, extensions] = ['Key', 'Version', 'Protocol', 'Extensions'].map((name) =>
    field(`Sec-WebSocket-${name}`),
  );

  // Each rule is named for the fault of not applying it.
  const breaches = {
    post: !start.startsWith('GET '),
    'http-1-0': !start.endsWith('1.1'),
    'other-protocol': fold(field('Upgrade')) !== 'websocket',
    'no-connection': !options.map(fold).includes('upgrade'),
    'no-key': key === '',
    'short-key': key !== '' && key.length !== 24,
    'malformed-key': /[^\w+/=]/.test(key),
    'no-version': version === '',
    'any-version': !['', '13'].includes(version),
    'malformed-protocol': protocols !== '' && !PROTOCOLS.test(protocols),
    'malformed-extensions': extensions !== '' && !EXTENSIONS.test(extensions),
  };
  const fussy = has('no-options') && (protocols || extensions);
  if (
    has('status') ||
    fussy ||
    Object.entries(breaches).some(([fault, breached]) => breached && !has(fault))
  ) {
    const versions = has('unknown-version') ? '' : 'Sec-WebSocket-Version: 13\r\n';
    return `HTTP/1.1 400 Bad Request\r\n${versions}Content-Length: 0\r\n\r\n`;
  }

  const hashed = `${has('accept') ? key.replaceAll('+', ' ') : key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`;
  const deflate = !has('no-deflate') && accept(extensions, has);
  const reply = [
    'HTTP/1.1 101 Switching Protocols',
    !has('upgrade-field') && 'Upgrade: websocket',
    `Connection: ${has('connection-field') ? 'keep-alive' : 'Upgrade'}`,
    `Sec-WebSocket-Accept: ${createHash('sha1').update(hashed).digest('base64')}`,
    has('unframed') && 'Content-Length: 0',
    has('unasked-protocol') && 'Sec-WebSocket-Protocol: ',
    protocols && `Sec-WebSocket-Protocol: ${has('one-protocol') ? protocols : protocols.split(',')[0]}`,
    deflate && `Sec-WebSocket-Extensions: ${deflate}`,
    has('unasked-extension') && 'Sec-WebSocket-Extensions: permessage-deflate',
    has('unknown-extension') && extensions && `Sec-WebSocket-Extensions: ${extensions}`,
  ];
  return `${reply.filter(Boolean).join('\r\n')}\r\n\r\n`;
}
