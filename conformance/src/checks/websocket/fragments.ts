import fc from 'fast-check';
import { must, should, type Section } from '../../engine/check.ts';
import { forAll } from '../../engine/property.ts';
import { Channel } from './channel.ts';
import { requireEcho, takesFragments } from './controls.ts';
import {
  BINARY,
  CONTINUATION,
  PING,
  PONG,
  TEXT,
  bytewise,
  closeFrame,
  cut,
  fragmented,
  frame,
  noise,
} from './frames.ts';
import { echoed, failsOn, openEcho } from './outcomes.ts';

const SPEC = 'RFC 6455 §5.4';
const FIRST = frame(TEXT, 'first ', { fin: false });
const LAST = frame(CONTINUATION, 'last');

const places = fc.array(fc.nat(2000), { maxLength: 4 });

const conversations = fc.record({
  messages: fc.array(
    fc.record({
      payload: fc.oneof(
        fc.string({ unit: 'binary', size: 'medium' }),
        fc.uint8Array({ maxLength: 300, size: 'max' }),
      ),
      fragmentAt: places,
      pings: fc.boolean(),
    }),
    { minLength: 1, maxLength: 4 },
  ),
  writeAt: places,
});

export const fragments: Section = {
  name: 'ws-fragments',
  title: 'WebSocket fragments',
  checks: [
    must('ws-fragments.text', SPEC, 'Joins a text message', echoed(TEXT, 'first last', [FIRST, LAST])),
    must(
      'ws-fragments.binary',
      SPEC,
      'Takes the type of a message from its first fragment',
      echoed(BINARY, 'abc', fragmented(BINARY, ['a', 'b', 'c'])),
    ),
    must(
      'ws-fragments.empty',
      SPEC,
      'Takes empty fragments',
      echoed(TEXT, 'ab', fragmented(TEXT, ['', 'a', '', 'b', ''])),
    ),
    must(
      'ws-fragments.many',
      SPEC,
      'Joins 200 fragments of one byte',
      echoed(BINARY, noise(200), fragmented(BINARY, bytewise(noise(200)))),
    ),
    must('ws-fragments.in-a-row', SPEC, 'Starts afresh after a fragmented message', async (probe) => {
      const channel = await openEcho(probe);
      channel.send(FIRST, LAST, ...fragmented(BINARY, ['a', 'b']), frame(TEXT, 'whole'));
      await channel.expectMessage(TEXT, 'first last');
      await channel.expectMessage(BINARY, 'ab');
      await channel.expectMessage(TEXT, 'whole');
    }),
    must(
      'ws-fragments.control-between',
      SPEC,
      'Joins fragments around a ping and a pong',
      echoed(TEXT, 'first last', [FIRST, frame(PING, 'ping'), frame(PONG, 'pong'), LAST]),
    ),
    should(
      'ws-fragments.prompt-pong',
      'RFC 6455 §5.5.2',
      'Answers a ping before the message is finished',
      async (probe) => {
        const channel = await Channel.open(probe);
        channel.send(FIRST, frame(PING, 'between'));
        await channel.expectPong('between');
      },
    ),
    must(
      'ws-fragments.close-between',
      SPEC,
      'Answers a Close frame in the middle of a message',
      async (probe) => {
        await probe.once(takesFragments);
        const channel = await Channel.open(probe);
        channel.send(FIRST, closeFrame(1000));
        await channel.expectCloseFrame();
      },
    ),
    should(
      'ws-fragments.no-start',
      SPEC,
      'Fails on a continuation of no message',
      failsOn([LAST, frame(CONTINUATION, 'middle', { fin: false })], takesFragments),
    ),
    should(
      'ws-fragments.after-the-end',
      SPEC,
      'Fails on a continuation of a finished message',
      failsOn([{ valid: [FIRST, LAST], bad: LAST }], takesFragments),
    ),
    should(
      'ws-fragments.interleaved',
      SPEC,
      'Fails on a message within a message',
      failsOn(
        [
          [FIRST, frame(TEXT, 'other')],
          [FIRST, frame(BINARY, 'other', { fin: false })],
        ],
        takesFragments,
      ),
    ),
    should(
      'ws-fragments.control',
      'RFC 6455 §5.5',
      'Fails on a fragment of a control frame',
      failsOn([frame(PING, 'a', { fin: false }), frame(PONG, 'a', { fin: false })]),
    ),
    must(
      'ws-fragments.generated',
      SPEC,
      'Carries any messages, fragmented and written at any bytes',
      async (outer) => {
        await requireEcho(outer);
        await forAll(outer, conversations, async ({ messages, writeAt }, probe) => {
          const channel = await openEcho(probe);
          const opcodeOf = (payload: unknown) => (typeof payload === 'string' ? TEXT : BINARY);
          const frames = messages.flatMap(({ payload, fragmentAt, pings }) =>
            fragmented(opcodeOf(payload), cut(Buffer.from(payload), fragmentAt)).flatMap((piece) =>
              pings ? [piece, frame(PING)] : [piece],
            ),
          );
          await channel.connection.sendPieces(cut(Buffer.concat(frames), writeAt));
          for (const { payload } of messages) await channel.expectMessage(opcodeOf(payload), payload);
        });
      },
    ),
  ],
};
