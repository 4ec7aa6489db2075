import { Buffer } from 'node:buffer';
import { CONTROL_EVENT, envelopeHead } from '../browser/subprotocol.ts';
import type { ResumeFormat } from '../peer/cursor.ts';
import type { Message } from '../peer/message.ts';
import type { Encoder } from '../peer/prepared-message.ts';
import { encodeMessage } from './frames.ts';

const encoders = new Map<Encoder, Encoder>();

/** Puts the id and the name before the data, for a client that resumes. Peers that share `encoder` share this too. */
export function envelopingEncoder(encoder: Encoder): Encoder {
  const enveloping = encoders.get(encoder) ?? ((message) => encoder(envelop(message)));
  encoders.set(encoder, enveloping);
  return enveloping;
}

function envelop(message: Message): Message {
  const { data } = message;
  const head = envelopeHead(message);
  return {
    ...message,
    data: typeof data === 'string' ? head + data : Buffer.concat([Buffer.from(head), data]),
  };
}

export const RESUME_FORMAT: ResumeFormat = {
  position: (id) => encodeMessage(envelop({ id, event: CONTROL_EVENT, data: '' })),
  gap: (id) => encodeMessage(envelop({ id, event: 'gap', data: '{}' })),
};

/** A page cannot see pings. This tells it that the link works, and how soon it will be told again. */
export function encodeHeartbeat(interval: number): Uint8Array {
  return encodeMessage(envelop({ id: undefined, event: CONTROL_EVENT, data: String(interval) }));
}
