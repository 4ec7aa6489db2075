import { FLAG, continuation, headers, type Frame } from '../../wire/http2/frames.ts';
import { fieldBlock } from '../../wire/http2/hpack-encoder.ts';
import type { Field } from '../../wire/http2/hpack-table.ts';
import { targetOf } from '../../wire/request.ts';

export const CONTENT = 'quayside-conform';
/** A field that means nothing to any server. */
export const PROBE: Field = ['x-probe', 'quayside'];
/** A frame type that no RFC assigns. */
export const UNKNOWN_TYPE = 0xb7;

export function requestFields(url: URL, method = 'GET'): Field[] {
  return [
    [':method', method],
    [':scheme', url.protocol.slice(0, -1)],
    [':authority', url.host],
    [':path', targetOf(url)],
    ['user-agent', 'quayside-conform'],
  ];
}

export function getBlock(url: URL, ...fields: Field[]): Buffer {
  return fieldBlock([...requestFields(url), ...fields]);
}

export function get(url: URL, stream = 1, ...fields: Field[]): Frame {
  return headers(stream, getBlock(url, ...fields));
}

/** The head of a POST, which leaves its stream open. */
export function post(url: URL, stream = 1, ...fields: Field[]): Frame {
  const block = fieldBlock([...requestFields(url, 'POST'), ['content-type', 'text/plain'], ...fields]);
  return headers(stream, block, FLAG.END_HEADERS);
}

/** A HEADERS frame, divided at `offsets` of its block into itself and CONTINUATION frames. */
export function continued({ stream, flags, payload }: Frame, ...offsets: number[]): [Frame, ...Frame[]] {
  return [
    headers(stream, payload.subarray(0, offsets[0]), offsets.length > 0 ? flags & ~FLAG.END_HEADERS : flags),
    ...offsets.map((offset, index) => {
      const end = offsets[index + 1];
      return continuation(stream, payload.subarray(offset, end), end === undefined ? FLAG.END_HEADERS : 0);
    }),
  ];
}
