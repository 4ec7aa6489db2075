import { type FieldsInit, type Reply, type SinkBody, sinkReply } from '@quayside/http-core';
import { is } from '@quayside/http-core/options';
import type { ResumeFormat } from '../peer/cursor.ts';
import { type Message, POSITION_EVENT } from '../peer/message.ts';

// The event stream format is §9.2.5 of the WHATWG HTML standard.
const LINE_BREAK = /\r\n?|\n/g;

const HEADERS = {
  'Content-Type': 'text/event-stream; charset=utf-8',
  // These two keep compressors and nginx from holding events back.
  'Cache-Control': 'no-cache, no-transform',
  'X-Accel-Buffering': 'no',
};

export const RETRY_RULE = is.integer(0);

export function streamReply(
  open: SinkBody['open'],
  headers: FieldsInit | undefined,
  deferHead = false,
): Reply {
  const answer = sinkReply(open, { headers: HEADERS, deferHead });
  return headers === undefined ? answer : answer.with({ headers });
}

export function encodeEvent({ data, event, id }: Message): Uint8Array {
  const lines =
    typeof data === 'string'
      ? data.replace(LINE_BREAK, '\ndata: ')
      : Buffer.from(data.buffer, data.byteOffset, data.length).toString('base64');
  const idLine = id === undefined ? '' : `id: ${id}\n`;
  const eventLine = event === undefined ? '' : `event: ${event}\n`;
  return Buffer.from(`${idLine}${eventLine}data: ${lines}\n\n`);
}

export function encodeComment(text: string): Uint8Array {
  return Buffer.from(`:${text.replace(LINE_BREAK, '\n:')}\n\n`);
}

export function encodeRetry(delay: number): Uint8Array {
  return Buffer.from(`retry: ${delay}\n\n`);
}

// These two carry data because some clients ignore a block that has none. It is JSON for those that parse all.
export const RESUME_FORMAT: ResumeFormat = {
  position: (id) => encodeEvent({ event: POSITION_EVENT, id, data: '{}' }),
  gap: (id) => encodeEvent({ event: 'gap', id, data: '{}' }),
};
