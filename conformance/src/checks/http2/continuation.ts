import type { Section } from '../../engine/check.ts';
import {
  CODE,
  FLAG,
  continuation as fragment,
  data,
  frame,
  ping,
  priority,
  type Frame,
} from '../../wire/http2/frames.ts';
import { literal } from '../../wire/http2/hpack-encoder.ts';
import { connectionError, serves, takes } from './kinds.ts';
import { CONTENT, UNKNOWN_TYPE, continued, get, post } from './requests.ts';

/** The block is completed after the intruder, so a server that lets it by has nothing else to object to. */
function interrupted(id: string, spec: string, what: string, intruder: (url: URL) => Frame) {
  return connectionError(id, spec, `${what} within a field block`, [CODE.PROTOCOL_ERROR], (url) =>
    continued(post(url), literal([':method', 'POST']).length).toSpliced(1, 0, intruder(url)),
  );
}

function stray(id: string, what: string, frames: (url: URL) => Frame[]) {
  return connectionError(
    id,
    '§6.10',
    `CONTINUATION ${what}`,
    [CODE.PROTOCOL_ERROR, CODE.STREAM_CLOSED],
    frames,
  );
}

export const continuation: Section = {
  name: 'h2-continuation',
  title: 'HTTP/2: field blocks in several frames',
  checks: [
    serves('h2-continuation.one', '§6.10', 'Joins HEADERS and a CONTINUATION', (url) =>
      continued(get(url), 13),
    ),
    serves('h2-continuation.several', '§6.10', 'Joins fragments that divide names and values', (url) =>
      continued(get(url), 1, 5, 11, 20),
    ),
    serves(
      'h2-continuation.empty-first',
      '§6.10',
      'Takes an empty HEADERS frame that a CONTINUATION fills',
      (url) => continued(get(url), 0),
    ),
    serves('h2-continuation.empty-last', '§6.10', 'Takes an empty CONTINUATION that ends the block', (url) =>
      continued(get(url), get(url).payload.length),
    ),
    serves('h2-continuation.unused-flags', '§4.1', 'Ignores PADDED and PRIORITY on CONTINUATION', (url) =>
      continued(get(url), 13).map((sent, index) =>
        index === 0 ? sent : { ...sent, flags: sent.flags | FLAG.PADDED | FLAG.PRIORITY },
      ),
    ),
    takes('h2-continuation.then-data', '§6.10', 'Takes content after a continued head', (url) => [
      ...continued(post(url), 13),
      data(1, CONTENT),
    ]),
    interrupted('h2-continuation.data-between', '§6.2', 'DATA', () => data(1, CONTENT, 0)),
    interrupted('h2-continuation.ping-between', '§6.2', 'a PING', () => ping()),
    interrupted('h2-continuation.priority-between', '§6.3', 'PRIORITY', () => priority(1)),
    interrupted('h2-continuation.headers-between', '§4.3', 'HEADERS of another stream', (url) => get(url, 3)),
    interrupted('h2-continuation.unknown-between', '§5.5', 'a frame of an unknown type', () =>
      frame(UNKNOWN_TYPE, 0, 1),
    ),
    stray('h2-continuation.other-stream', 'on another stream than its HEADERS', (url) =>
      continued(get(url), 13).map((sent, index) => ({ ...sent, stream: 1 + 2 * index })),
    ),
    stray('h2-continuation.stream-0', 'on stream 0', (url) =>
      continued(get(url), 13).map((sent, index) => ({ ...sent, stream: 1 - index })),
    ),
    stray('h2-continuation.without-headers', 'with no HEADERS before it', (url) => [
      fragment(1, get(url).payload),
    ]),
    stray('h2-continuation.after-end', 'after END_HEADERS', (url) => [post(url), fragment(1, '')]),
  ],
};
