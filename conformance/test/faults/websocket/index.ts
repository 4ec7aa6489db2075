import { createServer } from 'node:net';
import { listen } from '../../../scoreboard/board.ts';
import { Compression } from './compression.ts';
import { Endpoint } from './endpoint.ts';
import { answer } from './handshake.ts';

/** Starts an echo server that has the faults with these names, and no other. */
export function echoServer(...faults) {
  const has = (fault) => faults.includes(fault);
  const server = createServer({ noDelay: true }, (socket) => {
    let [head, endpoint] = ['', undefined];
    socket.on('error', () => {});
    socket.on('data', (bytes) => {
      if (endpoint) return endpoint.receive(bytes);
      head += bytes.toString('latin1');
      if (!head.endsWith('\r\n\r\n') && !has('in-pieces')) return;
      const reply = answer(head, has);
      if (!reply.startsWith('HTTP/1.1 101')) return socket.end(reply);
      socket.write(reply);
      endpoint = new Endpoint(
        socket,
        has,
        reply.includes('permessage-deflate') ? new Compression(reply, has) : undefined,
      );
      if (has('impatient')) setTimeout(() => socket.end(), 300);
    });
  });
  return listen(server, { websocket: '/' });
}

const namesakes = (names) => Object.fromEntries(names.split(/\s+/).map((name) => [name, name]));

/** For each section, the fault that each check is about. */
const FAULTS = {
  'ws-handshake': namesakes(`status upgrade-field connection-field accept unframed value-case name-case
    connection-list in-pieces post http-1-0 other-protocol no-connection no-key short-key malformed-key two-keys
    no-version unknown-version unasked-protocol one-protocol malformed-protocol unasked-extension
    unknown-extension malformed-extensions`),
  'ws-framing': {
    ...namesakes('zero-key empty-ping unasked-pong unmasked reserved-bits'),
    text: 'trims',
    binary: 'all-text',
    empty: 'drops-empty',
    'length-7': 'early-16-bits',
    'length-16': 'early-64-bits',
    'length-64': 'late-64-bits',
    'byte-by-byte': 'forgets-part-frames',
    'one-write': 'one-frame-a-read',
    'reply-unmasked': 'masks',
    ping: 'pong-as-text',
    'many-pings': 'first-ping-only',
    'reserved-bits-in-ping': 'third-reserved-bit',
    'reserved-data-opcodes': 'opcode-7',
    'reserved-control-opcodes': 'opcode-15',
    'long-ping': 'long-control',
    'length-top-bit': 'low-half-of-length',
    'huge-length': 'low-half-of-length',
    'error-code': 'always-1000',
  },
  'ws-fragments': {
    ...namesakes('no-start after-the-end interleaved'),
    text: 'no-fragments',
    binary: 'all-text',
    empty: 'empty-fragment',
    many: 'few-fragments',
    'in-a-row': 'keeps-first-type',
    'control-between': 'joins-control',
    'prompt-pong': 'deaf-in-message',
    'close-between': 'deaf-in-message',
    control: 'fragmented-control',
    generated: 'validates-fragments',
  },
  'ws-utf8': {
    ...namesakes('stray-bytes overlong surrogates out-of-range unfinished'),
    edges: 'no-replacement-character',
    noncharacters: 'no-noncharacters',
    bom: 'trims',
    split: 'validates-fragments',
    binary: 'validates-binary',
    'across-fragments': 'trusts-fragments',
    'error-code': 'always-1000',
  },
  'ws-close': {
    answer: 'hangs-up',
    empty: 'says-1005',
    reason: 'short-reasons',
    'defined-codes': 'old-codes',
    'application-codes': 'no-private-codes',
    tcp: 'leaves-tcp-open',
    'nothing-after': 'goes-on',
    'local-codes': 'echoes-any-code',
    'bad-reason': 'any-reason',
    'invalid-codes': 'echoes-any-code',
    'one-byte': 'half-a-code',
    'too-long': 'long-control',
  },
  'ws-deflate': {
    ...namesakes(`response browser-offer unasked-client-window client-window-hint no-context-confirmed
      window-confirmed quoted-value unknown-parameter repeated-parameter window-out-of-range window-leading-zero
      window-without-value needless-value one-offer fallback after-final-block plain-pong tail-removed
      client-context context-past-uncompressed context-past-final-block server-context server-no-context
      server-window compressed-control compressed-continuation bad-text`),
    text: 'no-compressed',
    binary: 'all-text',
    empty: 'drops-empty',
    uncompressed: 'only-compressed',
    large: 'one-output-buffer',
    'stored-block': 'no-stored-blocks',
    'several-blocks': 'first-block-only',
    'final-block': 'no-final-blocks',
    fragments: 'first-fragment-only',
    'empty-fragments': 'empty-fragment',
    'flushed-fragments': 'first-block-only',
    'control-between': 'joins-control',
    generated: 'first-fragment-only',
    'client-window': 'small-window',
    'other-reserved-bits': 'reserved-bits',
    'bad-block-type': 'ignores-zlib-errors',
    'bad-stored-length': 'ignores-zlib-errors',
    'bad-distance': 'zeroed-window',
  },
};

export const websocket = {
  sound: () => echoServer(),
  faulty: Object.fromEntries(
    Object.entries(FAULTS).flatMap(([section, faults]) =>
      Object.entries(faults).map(([name, fault]) => [`${section}.${name}`, () => echoServer(fault)]),
    ),
  ),
};
