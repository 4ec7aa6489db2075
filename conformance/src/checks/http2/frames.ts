import type { Section } from '../../engine/check.ts';
import { skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import {
  CODE,
  DEFAULT_FRAME_SIZE,
  FLAG,
  RESERVED_BIT,
  SETTING,
  TYPE,
  bytes,
  data,
  frame,
  headers,
  padded,
  prioritized,
  uint,
} from '../../wire/http2/frames.ts';
import { connectionError, errorInUpload, requireWindow, serves, takes } from './kinds.ts';
import { CONTENT, UNKNOWN_TYPE, get, getBlock, post } from './requests.ts';

const { PROTOCOL_ERROR, FRAME_SIZE_ERROR, STREAM_CLOSED, COMPRESSION_ERROR } = CODE;
const WHOLE = FLAG.END_HEADERS | FLAG.END_STREAM;
const LARGEST_SENT = 2 ** 20;

function frameSizeLimit(client: Http2Client): number {
  const limit = client.settings.get(SETTING.MAX_FRAME_SIZE) ?? DEFAULT_FRAME_SIZE;
  return limit > LARGEST_SENT
    ? skip(`the server takes frames of ${limit} bytes, more than the suite sends`)
    : limit;
}

export const frames: Section = {
  name: 'h2-frames',
  title: 'HTTP/2: the frame layout, DATA and HEADERS',
  checks: [
    serves('h2-frames.unknown-type', '§4.1', 'Discards a frame of an unknown type', (url) => [
      frame(UNKNOWN_TYPE, 0xff, 0, CONTENT),
      get(url),
    ]),
    takes(
      'h2-frames.unknown-type-on-stream',
      '§5.5',
      'Discards a frame of an unknown type within a request',
      (url) => [post(url), frame(UNKNOWN_TYPE, FLAG.END_STREAM, 1, 'discard'), data(1, CONTENT)],
    ),
    serves('h2-frames.unused-flags', '§4.1', 'Ignores the unused flags of HEADERS', (url) => [
      headers(1, getBlock(url), WHOLE | 0xd2),
    ]),
    serves('h2-frames.reserved-bit', '§4.1', 'Ignores the reserved bit of a stream identifier', (url) => [
      get(url, RESERVED_BIT + 1),
    ]),
    takes('h2-frames.data', '§6.1', 'Takes content in several DATA frames', (url) => [
      post(url),
      data(1, 'one', 0),
      data(1, 'two', 0),
      data(1, 'three'),
    ]),
    takes('h2-frames.data-empty', '§6.1', 'Takes empty DATA frames', (url) => [
      post(url),
      data(1, '', 0),
      data(1, CONTENT, 0),
      data(1, ''),
    ]),
    takes('h2-frames.data-padded', '§6.1', 'Takes DATA with padding', (url) => [
      post(url, 1, ['content-length', `${CONTENT.length}`]),
      padded(data(1, CONTENT), 255),
    ]),
    takes('h2-frames.data-only-padding', '§6.1', 'Takes DATA that is all padding', (url) => [
      post(url),
      data(1, CONTENT, 0),
      padded(data(1, ''), 7),
    ]),
    takes('h2-frames.data-unused-flags', '§4.1', 'Ignores the unused flags of DATA', (url) => [
      post(url),
      data(1, CONTENT, FLAG.END_STREAM | 0xf6),
    ]),
    takes('h2-frames.data-largest', '§4.2', 'Takes DATA of 16384 bytes', (url) => [
      post(url),
      data(1, 'a'.repeat(DEFAULT_FRAME_SIZE)),
    ]),
    errorInUpload(
      'h2-frames.data-too-large',
      '§4.2',
      'DATA above its own frame size',
      { codes: [FRAME_SIZE_ERROR], stream: 1 },
      (url, client) => {
        const size = frameSizeLimit(client) + 1;
        requireWindow(client, size);
        return [post(url), data(1, 'a'.repeat(size))];
      },
    ),
    connectionError(
      'h2-frames.data-stream-0',
      '§6.1',
      'DATA on stream 0',
      [PROTOCOL_ERROR, STREAM_CLOSED],
      () => [data(0, CONTENT)],
    ),
    errorInUpload(
      'h2-frames.data-long-padding',
      '§6.1',
      'DATA with padding as long as its payload',
      { codes: [PROTOCOL_ERROR, FRAME_SIZE_ERROR] },
      (url) => [post(url), data(1, bytes([5], 'four'), FLAG.PADDED | FLAG.END_STREAM)],
    ),
    errorInUpload(
      'h2-frames.data-no-pad-length',
      '§4.2',
      'padded DATA with no room for the length of its padding',
      { codes: [FRAME_SIZE_ERROR], stream: 1 },
      (url) => [post(url), data(1, '', FLAG.PADDED | FLAG.END_STREAM)],
    ),
    serves('h2-frames.headers-padded', '§6.2', 'Serves HEADERS with padding', (url) => [
      padded(get(url), 255),
    ]),
    serves('h2-frames.headers-zero-padding', '§6.2', 'Serves HEADERS with padding of length 0', (url) => [
      padded(get(url), 0),
    ]),
    serves('h2-frames.headers-priority', '§6.2', 'Serves HEADERS with priority fields', (url) => [
      prioritized(get(url), RESERVED_BIT, 255),
    ]),
    serves(
      'h2-frames.headers-padded-priority',
      '§6.2',
      'Serves HEADERS with both padding and priority fields',
      (url) => [padded(prioritized(get(url)), 9)],
    ),
    connectionError(
      'h2-frames.headers-too-large',
      '§4.2',
      'HEADERS above its own frame size',
      [FRAME_SIZE_ERROR, COMPRESSION_ERROR],
      (url, client) => [get(url, 1, ['x-probe', 'a'.repeat(frameSizeLimit(client))])],
    ),
    connectionError('h2-frames.headers-stream-0', '§6.2', 'HEADERS on stream 0', [PROTOCOL_ERROR], (url) => [
      get(url, 0),
    ]),
    connectionError(
      'h2-frames.headers-long-padding',
      '§6.2',
      'HEADERS with padding as long as its payload',
      [PROTOCOL_ERROR, FRAME_SIZE_ERROR],
      () => [headers(1, [4, 0x82, 0x86, 0x84], WHOLE | FLAG.PADDED)],
    ),
    connectionError(
      'h2-frames.headers-short-priority',
      '§4.2',
      'HEADERS with no room for its priority fields',
      [FRAME_SIZE_ERROR],
      () => [headers(1, uint(0), WHOLE | FLAG.PRIORITY)],
    ),
    errorInUpload(
      'h2-frames.push-promise',
      '§8.4',
      'a PUSH_PROMISE from the client',
      { codes: [PROTOCOL_ERROR] },
      (url) => [post(url), frame(TYPE.PUSH_PROMISE, FLAG.END_HEADERS, 1, uint(2), getBlock(url))],
    ),
  ],
};
