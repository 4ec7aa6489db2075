import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure } from '../../engine/verdict.ts';
import { Channel } from './channel.ts';
import { takesPings } from './controls.ts';
import { BINARY, PING, PONG, TEXT, bytewise, frame, noise, type Payload } from './frames.ts';
import { closesWith, echoed, failsOn, openEcho } from './outcomes.ts';

const SPEC = 'RFC 6455 §5.2';
const UNMASKED = frame(TEXT, 'bare', { key: [] });

function sized(...sizes: number[]): Check['run'] {
  return async (probe) => {
    for (const size of sizes) await echoed(BINARY, noise(size))(probe);
  };
}

function ponged(payload: Payload, before: Buffer[] = []): Check['run'] {
  return async (probe) => {
    const channel = await Channel.open(probe);
    channel.send(...before, frame(PING, payload));
    await channel.expectPong(payload);
  };
}

/** The server may close, or wait for the rest. One whose integer wraps round answers the ping that follows. */
async function neverWraps(probe: Probe): Promise<void> {
  await probe.once(takesPings);
  const channel = await Channel.open(probe);
  channel.answersPings = false;
  channel.send(frame(BINARY, 'x', { length: 2n ** 60n + 1n }), frame(PING, 'inside'));
  while ((await channel.connection.next(probe.settings.timeout / 10)) === 'data') {
    const incoming = await channel.next('a Close frame, or nothing');
    if (incoming.kind === 'close') return;
    const answered = incoming.kind === 'pong' && incoming.payload.toString() === 'inside';
    ensure(!answered, 'a Close frame, or nothing', 'a pong to a ping that is part of the payload');
  }
}

export const framing: Section = {
  name: 'ws-framing',
  title: 'WebSocket framing',
  checks: [
    must('ws-framing.text', 'RFC 6455 §5.6', 'Carries a text message', echoed(TEXT, ' Hello,\r\n\0world ')),
    must('ws-framing.binary', 'RFC 6455 §5.6', 'Keeps a binary message binary', echoed(BINARY, 'only ASCII')),
    must('ws-framing.empty', SPEC, 'Carries an empty message', echoed(TEXT, '')),
    must('ws-framing.length-7', SPEC, 'Reads and writes lengths of 7 bits', sized(1, 125)),
    must(
      'ws-framing.length-16',
      SPEC,
      'Reads and writes lengths of 16 bits',
      sized(126, 127, 32_768, 65_535),
    ),
    must('ws-framing.length-64', SPEC, 'Reads and writes lengths of 64 bits', sized(65_536, 200_003)),
    must(
      'ws-framing.zero-key',
      'RFC 6455 §5.3',
      'Takes a masking key of zeros',
      echoed(TEXT, 'zeros', [frame(TEXT, 'zeros', { key: [0, 0, 0, 0] })]),
    ),
    must(
      'ws-framing.byte-by-byte',
      'RFC 6455 §6.2',
      'Reads a frame that arrives byte by byte',
      async (probe) => {
        const channel = await openEcho(probe);
        await channel.connection.sendPieces(bytewise(frame(BINARY, noise(126))));
        await channel.expectMessage(BINARY, noise(126));
      },
    ),
    must(
      'ws-framing.one-write',
      'RFC 6455 §6.2',
      'Reads many frames of one write, in order',
      async (probe) => {
        const channel = await openEcho(probe);
        const messages = Array.from({ length: 50 }, (_, index) => `message ${index}`);
        channel.send(...messages.map((message) => frame(TEXT, message)));
        for (const message of messages) await channel.expectMessage(TEXT, message);
      },
    ),
    must('ws-framing.reply-unmasked', 'RFC 6455 §5.1', 'Does not mask its own frames', ponged('unmasked')),
    must('ws-framing.ping', 'RFC 6455 §5.5.3', 'Answers a ping with its 125 bytes', ponged(noise(125))),
    must('ws-framing.empty-ping', 'RFC 6455 §5.5.2', 'Answers an empty ping', ponged('')),
    must(
      'ws-framing.many-pings',
      'RFC 6455 §5.5.3',
      'Answers at least the last of several pings',
      ponged('last', [frame(PING, 'first'), frame(PING, 'second')]),
    ),
    must(
      'ws-framing.unasked-pong',
      'RFC 6455 §5.5.3',
      'Takes a pong that it did not ask for',
      ponged('after', [frame(PONG, 'unasked')]),
    ),
    must(
      'ws-framing.unmasked',
      'RFC 6455 §5.1',
      'Fails on a frame that is not masked',
      failsOn([UNMASKED, frame(PING, 'bare', { key: [] })]),
    ),
    must(
      'ws-framing.reserved-bits',
      SPEC,
      'Fails on each reserved bit in a data frame',
      failsOn([4, 2, 1].map((rsv) => frame(TEXT, 'bits', { rsv }))),
    ),
    must(
      'ws-framing.reserved-bits-in-ping',
      SPEC,
      'Fails on each reserved bit in a control frame',
      failsOn([4, 2, 1].map((rsv) => frame(PING, 'bits', { rsv }))),
    ),
    must(
      'ws-framing.reserved-data-opcodes',
      SPEC,
      'Fails on opcodes 3 to 7',
      failsOn([3, 4, 5, 6, 7].map((opcode) => frame(opcode))),
    ),
    must(
      'ws-framing.reserved-control-opcodes',
      SPEC,
      'Fails on opcodes 11 to 15',
      failsOn([11, 12, 13, 14, 15].map((opcode) => frame(opcode))),
    ),
    should(
      'ws-framing.long-ping',
      'RFC 6455 §5.5',
      'Fails on a ping of 126 bytes',
      failsOn([frame(PING, noise(126))]),
    ),
    should(
      'ws-framing.length-top-bit',
      SPEC,
      'Fails on a length with its top bit set',
      failsOn([frame(BINARY, 'x', { length: 2n ** 63n + 1n })]),
    ),
    must('ws-framing.huge-length', SPEC, 'Does not let a length of 2^60 wrap round', neverWraps),
    should(
      'ws-framing.error-code',
      'RFC 6455 §7.1.7',
      'Says 1002 when it fails on a bad frame',
      closesWith([1002], frame(3), frame(TEXT, 'bits', { rsv: 2 })),
    ),
  ],
};
