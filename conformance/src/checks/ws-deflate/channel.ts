import { createHash } from 'node:crypto';
import type { ZlibOptions } from 'node:zlib';
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import { Channel } from '../websocket/channel.ts';
import { requireEcho } from '../websocket/controls.ts';
import { TEXT, frame, type Payload } from '../websocket/frames.ts';
import { Decompressor, compress } from './codec.ts';
import {
  CLIENT_WINDOW,
  SERVER_NO_CONTEXT,
  SERVER_WINDOW,
  agree,
  compresses,
  windowBits,
  type Agreement,
} from './offer.ts';

/** The "Per-Message Compressed" bit, as `frame` takes it. */
export const RSV1 = 4;

/** A WebSocket connection on which permessage-deflate was agreed. */
export class DeflateChannel extends Channel {
  readonly agreement: Agreement;
  readonly #decompressor: Decompressor;

  constructor(agreement: Agreement) {
    const keepsContext = !agreement.parameters.has(SERVER_NO_CONTEXT);
    const decompressor = new Decompressor(windowBits(agreement, SERVER_WINDOW), keepsContext);
    super(agreement.connection, (payload) => decompressor.decompress(payload));
    this.agreement = agreement;
    this.#decompressor = decompressor;
  }

  /** The payload of a message, within the window that the server allows. */
  compress(data: Payload, options?: ZlibOptions): Buffer {
    return compress(data, { windowBits: windowBits(this.agreement, CLIENT_WINDOW), ...options });
  }

  /** Sends a compressed text message with this payload, and requires that `text` come back. */
  async expectEcho(text: string, payload = this.compress(text)): Promise<void> {
    this.send(frame(TEXT, payload, { rsv: RSV1 }));
    await this.expectMessage(TEXT, text);
  }

  /** The payloads that came compressed. A server need not compress any, so with too few the check is skipped. */
  requireCompressed(count: number): Buffer[] {
    const { payloads } = this.#decompressor;
    return payloads.length >= count ? payloads : skip('the server sends its messages uncompressed');
  }
}

/** A channel to an endpoint that accepts the offer, and echoes. With any other, the check is skipped. */
export async function openEcho(probe: Probe, offer?: string): Promise<DeflateChannel> {
  await probe.once(compresses);
  await requireEcho(probe);
  return new DeflateChannel(await agree(probe, offer));
}

/** Text that does not repeat itself, so that the only long matches are those that a check puts in. */
export function uniqueText(size: number, seed = ''): string {
  return createHash('shake256', { outputLength: size }).update(seed).digest('base64').slice(0, size);
}
