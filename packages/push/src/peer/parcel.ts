import type { Message } from '../hub/message.ts';
import { Batch } from './batch.ts';

/** Turns a message into the bytes of one transport. Peers that share an encoder share the bytes. */
export type Encoder = (message: Message) => Uint8Array;

/** A message on its way to any number of peers, encoded once for each kind of peer that it meets. */
export class Parcel {
  readonly message: Message;
  readonly #forms: { readonly encoder: Encoder; readonly batch: Batch }[] = [];

  constructor(message: Message) {
    this.message = message;
  }

  encoded(encoder: Encoder): Batch {
    for (const form of this.#forms) if (form.encoder === encoder) return form.batch;
    const batch = new Batch(encoder(this.message));
    this.#forms.push({ encoder, batch });
    return batch;
  }
}
