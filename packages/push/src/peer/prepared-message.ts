import type { Message } from './message.ts';
import { Batch } from './batch.ts';

/** Turns a message into the bytes of one transport. Peers that share an encoder share the bytes. */
export type Encoder = (message: Message) => Uint8Array;

/** A message on its way to any number of peers, encoded once for each kind of peer that it meets. */
export class PreparedMessage {
  readonly message: Message;
  /** The topic of a published event. */
  readonly topic: string | undefined;
  /** The ids of the peers that are left out. */
  readonly except: readonly string[] | undefined;
  /** When a backplane stored the event, by `performance.now()`. */
  readonly storedAt: number;
  readonly #forms: { readonly encoder: Encoder; readonly batch: Batch }[] = [];
  #variants: Map<string, PreparedMessage> | undefined;

  constructor(message: Message, topic?: string, except?: readonly string[], storedAt = Infinity) {
    this.message = message;
    this.topic = topic;
    this.except = except;
    this.storedAt = storedAt;
  }

  /** The same under another id. Peers that ask with the same `key` share it, so the key must settle the id. */
  withId(key: string, id: string): PreparedMessage {
    let variant = (this.#variants ??= new Map<string, PreparedMessage>()).get(key);
    if (variant === undefined) {
      variant = new PreparedMessage({ ...this.message, id }, this.topic, this.except, this.storedAt);
      this.#variants.set(key, variant);
    }
    return variant;
  }

  encoded(encoder: Encoder): Batch {
    for (const form of this.#forms) if (form.encoder === encoder) return form.batch;
    const batch = new Batch(encoder(this.message));
    this.#forms.push({ encoder, batch });
    return batch;
  }
}
