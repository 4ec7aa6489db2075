import { constants, deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { must, type Check } from '../../engine/check.ts';
import { forAll } from '../../engine/property.ts';
import { ensure } from '../../engine/verdict.ts';
import { requireEcho } from '../websocket/controls.ts';
import {
  BINARY,
  PING,
  PONG,
  TEXT,
  bytewise,
  cut,
  fragmented,
  frame,
  noise,
  type Payload,
} from '../websocket/frames.ts';
import { RSV1, openEcho, uniqueText } from './channel.ts';
import { TAIL, blocks, compress } from './codec.ts';
import { compresses } from './offer.ts';

const READING = 'RFC 7692 §7.2.2';
const FRAGMENTS = 'RFC 7692 §6.2';
const WORDS = 'Compress me, compress me, é€😀';
const PACKED = compress(WORDS);
/** What is left of the empty stored block that ends every message. */
const END = Buffer.of(0);

/** The frames come back as one message, and the connection can carry another. */
function echoed(opcode: number, message: Payload, frames: Buffer[]): Check['run'] {
  return async (probe) => {
    const channel = await openEcho(probe);
    channel.send(...frames);
    await channel.expectMessage(opcode, message);
    await channel.expectEcho('and the next');
  };
}

/** One frame with these DEFLATE blocks stands for `text`. */
function reads(text: string, ...payload: Buffer[]): Check['run'] {
  return echoed(TEXT, text, [frame(TEXT, Buffer.concat(payload), { rsv: RSV1 })]);
}

const conversations = fc.array(
  fc.record({
    text: fc.string({
      unit: fc.constantFrom('a', 'bc', 'é', '😀', 'quayside ', '\0'),
      maxLength: 400,
      size: 'max',
    }),
    level: fc.constantFrom(6, 0, 1, 9, 'uncompressed' as const),
    fragmentAt: fc.array(fc.nat(2000), { maxLength: 3 }),
  }),
  { minLength: 1, maxLength: 4 },
);

export const messages: readonly Check[] = [
  must('ws-deflate.text', READING, 'Reads a compressed text message', reads(WORDS, PACKED)),
  must(
    'ws-deflate.binary',
    READING,
    'Reads a compressed binary message',
    echoed(BINARY, noise(2000), [frame(BINARY, compress(noise(2000)), { rsv: RSV1 })]),
  ),
  must('ws-deflate.empty', READING, 'Reads a compressed message that is empty', reads('', END)),
  must(
    'ws-deflate.uncompressed',
    'RFC 7692 §6.2',
    'Still reads a message that is not compressed',
    echoed(TEXT, WORDS, [frame(TEXT, WORDS)]),
  ),
  must('ws-deflate.large', READING, 'Reads 200 KB in blocks with dynamic codes', async (probe) => {
    await (await openEcho(probe)).expectEcho(uniqueText(20_000).repeat(10));
  }),
  must(
    'ws-deflate.stored-block',
    'RFC 7692 §7.2.3.3',
    'Reads a block with no compression',
    reads(WORDS, compress(WORDS, { level: 0 })),
  ),
  must(
    'ws-deflate.several-blocks',
    'RFC 7692 §7.2.3.5',
    'Reads a message of several blocks',
    reads(
      'one two three',
      blocks('one ', { strategy: constants.Z_FIXED }),
      blocks('two ', { level: 0 }),
      compress('three'),
    ),
  ),
  must(
    'ws-deflate.final-block',
    'RFC 7692 §7.2.3.4',
    'Reads a block with BFINAL set, and the next message',
    reads(WORDS, deflateRawSync(WORDS), END),
  ),
  must(
    'ws-deflate.after-final-block',
    'RFC 7692 §7.2.1',
    'Reads a message that goes on after a block with BFINAL set',
    reads('before after', deflateRawSync('before '), compress('after')),
  ),
  must(
    'ws-deflate.fragments',
    FRAGMENTS,
    'Joins fragments that divide a block at every byte',
    echoed(TEXT, WORDS, fragmented(TEXT, bytewise(PACKED), RSV1)),
  ),
  must(
    'ws-deflate.empty-fragments',
    FRAGMENTS,
    'Takes empty fragments at both ends',
    echoed(TEXT, WORDS, fragmented(TEXT, ['', PACKED, ''], RSV1)),
  ),
  must(
    'ws-deflate.flushed-fragments',
    'RFC 7692 §7.2.3.6',
    'Joins fragments that were each flushed',
    echoed(TEXT, 'one two', fragmented(TEXT, [blocks('one '), blocks('two'), END], RSV1)),
  ),
  must(
    'ws-deflate.control-between',
    'RFC 6455 §5.4',
    'Joins compressed fragments around a ping and a pong',
    echoed(
      TEXT,
      WORDS,
      fragmented(TEXT, cut(PACKED, [5]), RSV1).toSpliced(1, 0, frame(PING, 'ping'), frame(PONG, 'pong')),
    ),
  ),
  must('ws-deflate.plain-pong', 'RFC 7692 §6.1', 'Does not compress a control frame', async (probe) => {
    const channel = await openEcho(probe);
    channel.send(frame(PING, 'a'.repeat(125)));
    await channel.expectPong('a'.repeat(125));
  }),
  must(
    'ws-deflate.tail-removed',
    'RFC 7692 §7.2.1',
    'Removes 00 00 ff ff from the end of its messages',
    async (probe) => {
      const channel = await openEcho(probe);
      await channel.expectEcho(WORDS.repeat(200));
      for (const payload of channel.requireCompressed(1)) {
        ensure(
          !payload.subarray(-TAIL.length).equals(TAIL),
          'a payload without 00 00 ff ff at its end',
          'one with it',
        );
      }
    },
  ),
  must(
    'ws-deflate.generated',
    READING,
    'Carries any messages, compressed at any level and fragmented at any bytes',
    async (outer) => {
      await outer.once(compresses);
      await requireEcho(outer);
      await forAll(outer, conversations, async (conversation, probe) => {
        const channel = await openEcho(probe);
        for (const { text, level, fragmentAt } of conversation) {
          const plain = level === 'uncompressed';
          const payload = plain ? Buffer.from(text) : channel.compress(text, { level });
          channel.send(...fragmented(TEXT, cut(payload, fragmentAt), plain ? 0 : RSV1));
        }
        for (const { text } of conversation) await channel.expectMessage(TEXT, text);
      });
    },
  ),
];
