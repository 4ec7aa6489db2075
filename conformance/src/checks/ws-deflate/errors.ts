import { must, should, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { requireSurvival } from '../websocket/controls.ts';
import { CONTINUATION, PING, PONG, TEXT, cut, fragmented, frame } from '../websocket/frames.ts';
import { expectFailure, type BadFrames } from '../websocket/outcomes.ts';
import { DeflateChannel, RSV1, uniqueText } from './channel.ts';
import { compress } from './codec.ts';
import { agree } from './offer.ts';

const BIT = 'RFC 7692 §6.1';
// RFC 7692 does not say what becomes of data that cannot be decompressed, so those checks only warn.
const READING = 'RFC 7692 §7.2.2';
const PACKED = compress('aé€😀');
const ABSENT = uniqueText(100);

const compressed = (payload: Buffer) => frame(TEXT, payload, { rsv: RSV1 });

/** An endpoint that closes on any compressed message earns nothing by closing on a bad one. */
async function takesCompressed(probe: Probe): Promise<void> {
  const channel = new DeflateChannel(await agree(probe));
  const frames = [compressed(PACKED), ...fragmented(TEXT, cut(PACKED, [3]), RSV1)];
  await requireSurvival(channel, 'valid compressed messages', ...frames);
}

function failsOn(...cases: BadFrames[]): Check['run'] {
  return async (probe) => {
    await probe.once(takesCompressed);
    for (const frames of cases) await expectFailure(probe, new DeflateChannel(await agree(probe)), frames);
  };
}

export const errors: readonly Check[] = [
  must(
    'ws-deflate.compressed-control',
    BIT,
    'Fails on RSV1 in a control frame',
    failsOn(...[PING, PONG].map((opcode) => frame(opcode, PACKED, { rsv: RSV1 }))),
  ),
  must(
    'ws-deflate.compressed-continuation',
    BIT,
    'Fails on RSV1 in a continuation frame',
    failsOn([
      frame(TEXT, PACKED.subarray(0, 3), { fin: false, rsv: RSV1 }),
      frame(CONTINUATION, PACKED.subarray(3), { rsv: RSV1 }),
    ]),
  ),
  must(
    'ws-deflate.other-reserved-bits',
    'RFC 6455 §5.2',
    'Still fails on RSV2 and RSV3',
    failsOn(...[2, 1].map((bit) => frame(TEXT, PACKED, { rsv: RSV1 | bit }))),
  ),
  must(
    'ws-deflate.bad-text',
    `${BIT}, RFC 6455 §8.1`,
    'Fails on text that is not UTF-8 once it is decompressed',
    failsOn(compressed(compress(Buffer.of(0x61, 0xff)))),
  ),
  should(
    'ws-deflate.bad-block-type',
    READING,
    'Fails on a block of the reserved type',
    failsOn(compressed(Buffer.of(0b110, 0))),
  ),
  should(
    'ws-deflate.bad-stored-length',
    READING,
    'Fails on a stored block whose two lengths disagree',
    failsOn(compressed(Buffer.of(0, 1, 0, 1, 0, 0x61, 0))),
  ),
  should(
    'ws-deflate.bad-distance',
    READING,
    'Fails on a reference to bytes that were never sent',
    failsOn(compressed(compress(ABSENT, { dictionary: Buffer.from(ABSENT) }))),
  ),
];
