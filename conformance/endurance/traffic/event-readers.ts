// The two formats in which a client can resume, read without the product's own clients.
import { expectStatus } from '../../src/engine/verdict.ts';
import type { Client } from '../harness/client.ts';

export interface PushEvent {
  /** Absent where the client keeps the id that it has. */
  readonly id: string | undefined;
  /** Empty for an ordinary event. */
  readonly type: string;
  readonly data: string | undefined;
}

export type EventReader = (client: Client, query: string) => AsyncGenerator<PushEvent>;

export const readStream: EventReader = async function* (client, query) {
  client.request({ target: `/push/events?${query}` });
  const head = await client.head();
  expectStatus(head, 200);
  let rest = '';
  for await (const piece of client.body(head)) {
    const blocks = (rest + piece.toString()).split('\n\n');
    rest = blocks.pop()!;
    for (const block of blocks) {
      const field = (name: string) => new RegExp(`^${name}: ?(.*)`, 'm').exec(block)?.[1];
      const event = { id: field('id'), type: field('event') ?? '', data: field('data') };
      if (event.id !== undefined || event.data !== undefined) yield event;
    }
  }
};

export const readSocket: EventReader = async function* (client, query) {
  const channel = await client.upgrade(`/push/socket?${query}`, 'Sec-WebSocket-Protocol: quayside.resume.1');
  for (let next; (next = await channel.next('an event')).kind === 'text';) {
    const [id, type = '', data] = next.payload.toString().split('\n');
    if (id || type !== 'quayside-position') yield { id: id ? id.slice(1) : undefined, type, data };
  }
};
