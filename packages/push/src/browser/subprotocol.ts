// What the server and the client agree on. docs/websocket.md describes the format.

/** A handshake agrees on one subprotocol, so an app's own is joined to this one: `quayside.resume.1+chat`. */
export const RESUME_PROTOCOL = 'quayside.resume.1';

export function withResume(protocol: string | undefined): string {
  return protocol === undefined ? RESUME_PROTOCOL : `${RESUME_PROTOCOL}+${protocol}`;
}

/** The event that is not for the app. It carries a position as its id, or the heartbeat's interval as its data. */
export const CONTROL_EVENT = 'quayside-position';

export interface Envelope {
  /** Absent when the client is to keep the id that it has. */
  readonly id: string | undefined;
  readonly event: string | undefined;
  readonly data: string | Uint8Array;
}

/** The two lines that come before the data of each message from the server. */
export function envelopeHead({ id, event = '' }: Envelope): string {
  return `${id === undefined ? '' : `=${id}`}\n${event}\n`;
}

const LINE_FEED = 10;

export function openEnvelope(message: string | ArrayBuffer): Envelope {
  if (typeof message !== 'string') {
    const bytes = new Uint8Array(message);
    const start = bytes.indexOf(LINE_FEED, bytes.indexOf(LINE_FEED) + 1) + 1;
    // A copy, so that `data.buffer` is the data and no more.
    return { ...openEnvelope(new TextDecoder().decode(bytes.subarray(0, start))), data: bytes.slice(start) };
  }
  const [id = '', event = ''] = message.split('\n', 2);
  return {
    id: id === '' ? undefined : id.slice(1),
    event: event || undefined,
    data: message.slice(id.length + event.length + 2),
  };
}
