// The LZ77 window in each direction: how far back it reaches, and whether it outlives a message.
import { deflateRawSync } from 'node:zlib';
import { must, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import { TEXT, frame } from '../websocket/frames.ts';
import { openEcho, uniqueText, type DeflateChannel } from './channel.ts';
import {
  CLIENT_NO_CONTEXT,
  CLIENT_WINDOW,
  SERVER_NO_CONTEXT,
  SERVER_WINDOW,
  offerOf,
  windowBits,
} from './offer.ts';

const READING = 'RFC 7692 §7.2.2';
const WRITING = 'RFC 7692 §7.2.1';
const FIRST = uniqueText(200);
/** Long enough for a server to find it worth compressing. */
const LONG = uniqueText(4000);

async function openWithContext(probe: Probe): Promise<DeflateChannel> {
  const channel = await openEcho(probe);
  if (channel.agreement.parameters.has(CLIENT_NO_CONTEXT)) skip(`the server asks for ${CLIENT_NO_CONTEXT}`);
  return channel;
}

/** Sends `FIRST` as a reference to the start of what was compressed before. */
function expectReference(channel: DeflateChannel, earlier = FIRST): Promise<void> {
  return channel.expectEcho(FIRST, channel.compress(FIRST, { dictionary: Buffer.from(earlier) }));
}

export const context: readonly Check[] = [
  must(
    'ws-deflate.client-context',
    READING,
    'Reads a message that refers to the one before',
    async (probe) => {
      const channel = await openWithContext(probe);
      await channel.expectEcho(FIRST);
      await expectReference(channel);
    },
  ),
  must(
    'ws-deflate.context-past-uncompressed',
    'RFC 7692 §7.2.3.2',
    'Keeps an uncompressed message out of the window',
    async (probe) => {
      const channel = await openWithContext(probe);
      await channel.expectEcho(FIRST);
      channel.send(frame(TEXT, 'in between'));
      await channel.expectMessage(TEXT, 'in between');
      await expectReference(channel);
    },
  ),
  must(
    'ws-deflate.context-past-final-block',
    READING,
    'Keeps the window after a block with BFINAL set',
    async (probe) => {
      const channel = await openWithContext(probe);
      await channel.expectEcho(FIRST, Buffer.concat([deflateRawSync(FIRST), Buffer.of(0)]));
      await expectReference(channel);
    },
  ),
  must(
    'ws-deflate.client-window',
    'RFC 7692 §7.1.2.2',
    'Reads a reference to 32,000 bytes back',
    async (probe) => {
      const channel = await openWithContext(probe);
      if (windowBits(channel.agreement, CLIENT_WINDOW) < 15) skip('the server asks for a smaller window');
      const earlier = FIRST + uniqueText(32_000 - FIRST.length, 'filler');
      await channel.expectEcho(earlier);
      await expectReference(channel, earlier);
    },
  ),
  must(
    'ws-deflate.server-context',
    WRITING,
    'Compresses a series of messages so that each can be read',
    async (probe) => {
      const channel = await openEcho(probe);
      for (const text of [LONG, 'short', LONG, FIRST + LONG]) await channel.expectEcho(text);
      channel.requireCompressed(2);
    },
  ),
  // In these two, the reader of the server's messages objects to a reference that reaches too far.
  must(
    'ws-deflate.server-no-context',
    'RFC 7692 §7.1.1.1',
    'Refers to no earlier message once it has agreed not to',
    async (probe) => {
      const channel = await openEcho(probe, offerOf(SERVER_NO_CONTEXT));
      if (!channel.agreement.parameters.has(SERVER_NO_CONTEXT))
        skip(`the server does not confirm ${SERVER_NO_CONTEXT}`);
      for (const text of [LONG, LONG]) await channel.expectEcho(text);
      channel.requireCompressed(2);
    },
  ),
  must(
    'ws-deflate.server-window',
    'RFC 7692 §7.1.2.1',
    'Keeps to the smaller window that it has agreed to',
    async (probe) => {
      const channel = await openEcho(probe, offerOf(`${SERVER_WINDOW}=10`));
      if (windowBits(channel.agreement, SERVER_WINDOW) > 10)
        skip(`the server does not confirm ${SERVER_WINDOW}=10`);
      const text = LONG.slice(0, 1200).repeat(4) + LONG + LONG;
      await channel.expectEcho(text);
      channel.requireCompressed(1);
    },
  ),
];
