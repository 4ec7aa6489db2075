// What the model server makes of each frame. A fault has the name of its check, without `h2-`.
import {
  CODE,
  FLAG,
  MAX_31_BITS,
  RESERVED_BIT,
  SETTING,
  TYPE,
  contentOf,
  settingsOf,
} from '../../../src/wire/http2/frames.ts';

const {
  DATA,
  HEADERS,
  PRIORITY,
  RST_STREAM,
  SETTINGS,
  PUSH_PROMISE,
  PING,
  GOAWAY,
  WINDOW_UPDATE,
  CONTINUATION,
} = TYPE;
const { PROTOCOL_ERROR, FRAME_SIZE_ERROR, FLOW_CONTROL_ERROR, STREAM_CLOSED, REFUSED_STREAM } = CODE;

export const MAX_STREAMS = 20;
const UNKNOWN = -1;

/** What the rules ask about a frame, given the connection that it came on. */
export function factsOf(frame, connection) {
  const { type, flags, payload } = frame;
  const id = frame.stream & MAX_31_BITS;
  const stream = connection.streams.get(id);
  const known = type <= CONTINUATION;
  const idle = id > connection.highest;
  return {
    ...frame,
    type: known ? type : UNKNOWN,
    id,
    connection,
    size: payload.length,
    padding: flags & FLAG.PADDED ? (payload[0] ?? -1) : undefined,
    content: contentOf(frame),
    state: stream ? (stream.ended ? 'half-closed' : 'open') : idle ? 'idle' : 'closed',
    window: id === 0 ? connection.window : stream?.window,
    number: payload.length === 4 ? payload.readUInt32BE() : undefined,
    set: Object.fromEntries(
      type === SETTINGS ? settingsOf(frame).map(([key, value]) => [nameOf(key), value]) : [],
    ),
  };
}

const nameOf = (key) => Object.keys(SETTING).find((name) => SETTING[name] === key) ?? 'unknown';
const inBlock = ({ connection }) => connection.block !== undefined;
const isFirst = ({ connection }) => connection.framesRead === 0;
const onZero = ({ id }) => id === 0;
const onStream = ({ id }) => id !== 0;
const when =
  (wanted) =>
  ({ state }) =>
    state === wanted;
const overflows = ({ window, number }) => window + (number & MAX_31_BITS) > MAX_31_BITS;

/**
 * `[fault, type, is broken, code, scope]`. The first that applies gives an error, for the connection unless a scope
 * is named. The server with that fault discards the frame instead.
 */
export const ERRORS = [
  ['preface.ping-first', PING, isFirst, PROTOCOL_ERROR],
  ['preface.request-first', HEADERS, isFirst, PROTOCOL_ERROR],
  ['continuation.data-between', DATA, inBlock, PROTOCOL_ERROR],
  ['continuation.ping-between', PING, inBlock, PROTOCOL_ERROR],
  ['continuation.priority-between', PRIORITY, inBlock, PROTOCOL_ERROR],
  ['continuation.headers-between', HEADERS, inBlock, PROTOCOL_ERROR],
  ['continuation.unknown-between', UNKNOWN, inBlock, PROTOCOL_ERROR],
  ['continuation.after-end', CONTINUATION, (f) => !inBlock(f) && f.state === 'open', PROTOCOL_ERROR],
  ['continuation.without-headers', CONTINUATION, (f) => !inBlock(f), PROTOCOL_ERROR],
  ['frames.data-too-large', DATA, (f) => f.size > 16_384, FRAME_SIZE_ERROR, 'stream'],
  ['frames.data-stream-0', DATA, onZero, PROTOCOL_ERROR],
  ['frames.data-no-pad-length', DATA, (f) => f.padding === -1, FRAME_SIZE_ERROR],
  ['frames.data-long-padding', DATA, (f) => !f.content, PROTOCOL_ERROR],
  ['streams.idle-data', DATA, when('idle'), PROTOCOL_ERROR],
  ['streams.half-closed-data', DATA, when('half-closed'), STREAM_CLOSED, 'stream'],
  ['frames.headers-too-large', HEADERS, (f) => f.size > 16_384, FRAME_SIZE_ERROR],
  ['frames.headers-stream-0', HEADERS, onZero, PROTOCOL_ERROR],
  ['frames.headers-long-padding', HEADERS, (f) => !f.content && f.padding > 0, PROTOCOL_ERROR],
  ['frames.headers-short-priority', HEADERS, (f) => !f.content, FRAME_SIZE_ERROR],
  ['streams.even-id', HEADERS, (f) => f.id % 2 === 0, PROTOCOL_ERROR],
  ['streams.half-closed-headers', HEADERS, when('half-closed'), STREAM_CLOSED, 'stream'],
  ['streams.lower-id', HEADERS, when('closed'), PROTOCOL_ERROR],
  [
    'streams.limit',
    HEADERS,
    (f) => f.state === 'idle' && f.connection.streams.size >= MAX_STREAMS,
    REFUSED_STREAM,
    'stream',
  ],
  ['frames.push-promise', PUSH_PROMISE, () => true, PROTOCOL_ERROR],
  ['control.ping-on-stream', PING, onStream, PROTOCOL_ERROR],
  ['control.ping-short', PING, (f) => f.size < 8, FRAME_SIZE_ERROR],
  ['control.ping-long', PING, (f) => f.size > 8, FRAME_SIZE_ERROR],
  ['control.priority-stream-0', PRIORITY, onZero, PROTOCOL_ERROR],
  ['control.priority-length', PRIORITY, (f) => f.size !== 5, FRAME_SIZE_ERROR, 'stream'],
  ['control.goaway-on-stream', GOAWAY, onStream, PROTOCOL_ERROR],
  ['control.goaway-short', GOAWAY, (f) => f.size < 8, FRAME_SIZE_ERROR],
  ['streams.reset-stream-0', RST_STREAM, onZero, PROTOCOL_ERROR],
  ['streams.reset-length', RST_STREAM, (f) => f.size !== 4, FRAME_SIZE_ERROR],
  ['streams.idle-reset', RST_STREAM, when('idle'), PROTOCOL_ERROR],
  ['settings.on-stream', SETTINGS, onStream, PROTOCOL_ERROR],
  ['settings.length', SETTINGS, (f) => f.size % 6 !== 0, FRAME_SIZE_ERROR],
  ['settings.ack-with-payload', SETTINGS, (f) => f.flags & FLAG.ACK && f.size > 0, FRAME_SIZE_ERROR],
  ['settings.push-invalid', SETTINGS, (f) => f.set.ENABLE_PUSH > 1, PROTOCOL_ERROR],
  ['settings.window-too-large', SETTINGS, (f) => f.set.INITIAL_WINDOW_SIZE > MAX_31_BITS, FLOW_CONTROL_ERROR],
  ['settings.frame-size-too-small', SETTINGS, (f) => f.set.MAX_FRAME_SIZE < 16_384, PROTOCOL_ERROR],
  ['settings.frame-size-too-large', SETTINGS, (f) => f.set.MAX_FRAME_SIZE >= 2 ** 24, PROTOCOL_ERROR],
  [
    'flow.setting-overflow',
    SETTINGS,
    ({ set, connection }) =>
      [...connection.streams.values()].some(
        ({ window }) => window + set.INITIAL_WINDOW_SIZE - connection.initialWindow > MAX_31_BITS,
      ),
    FLOW_CONTROL_ERROR,
  ],
  ['flow.length', WINDOW_UPDATE, (f) => f.size !== 4, FRAME_SIZE_ERROR],
  ['streams.idle-window-update', WINDOW_UPDATE, when('idle'), PROTOCOL_ERROR],
  ['flow.zero-increment', WINDOW_UPDATE, (f) => onZero(f) && f.number === 0, PROTOCOL_ERROR],
  ['flow.stream-zero-increment', WINDOW_UPDATE, (f) => f.number === 0, PROTOCOL_ERROR, 'stream'],
  ['flow.overflow', WINDOW_UPDATE, (f) => onZero(f) && overflows(f), FLOW_CONTROL_ERROR],
  ['flow.stream-overflow', WINDOW_UPDATE, overflows, FLOW_CONTROL_ERROR, 'stream'],
];

/** Valid frames, as `[type, is such a frame]`. The server with that fault takes one for a connection error. */
export const MISTAKES = {
  'preface.early-request': [HEADERS, (f) => !f.connection.acknowledged],
  'frames.unknown-type': [UNKNOWN, onZero],
  'frames.unknown-type-on-stream': [UNKNOWN, onStream],
  'frames.unused-flags': [HEADERS, (f) => f.flags & 0xd2],
  'frames.reserved-bit': [HEADERS, (f) => f.stream >= RESERVED_BIT],
  'frames.data-empty': [DATA, (f) => f.size === 0],
  'frames.data-only-padding': [DATA, (f) => f.padding === f.size - 1],
  'frames.data-unused-flags': [DATA, (f) => f.flags & 0xf6],
  'frames.data-largest': [DATA, (f) => f.size >= 16_384],
  'frames.headers-padded': [HEADERS, (f) => f.padding > 127],
  'frames.headers-zero-padding': [HEADERS, (f) => f.padding === 0],
  'frames.headers-priority': [HEADERS, (f) => f.flags & FLAG.PRIORITY],
  'frames.headers-padded-priority': [HEADERS, (f) => f.flags & FLAG.PRIORITY && f.flags & FLAG.PADDED],
  'continuation.one': [CONTINUATION, () => true],
  'continuation.several': [CONTINUATION, (f) => !(f.flags & FLAG.END_HEADERS)],
  'continuation.empty-first': [HEADERS, (f) => f.size === 0],
  'continuation.empty-last': [CONTINUATION, (f) => f.size === 0],
  'continuation.unused-flags': [CONTINUATION, (f) => f.flags & FLAG.PADDED],
  'continuation.then-data': [CONTINUATION, (f) => !(f.connection.block.flags & FLAG.END_STREAM)],
  'settings.empty': [SETTINGS, (f) => f.size === 0 && f.flags === 0 && !isFirst(f)],
  'settings.unused-flags': [SETTINGS, (f) => f.flags > 1],
  'settings.unknown': [SETTINGS, (f) => 'unknown' in f.set],
  'settings.push-on': [SETTINGS, (f) => f.set.ENABLE_PUSH === 1],
  'settings.no-streams': [SETTINGS, (f) => f.set.MAX_CONCURRENT_STREAMS === 0],
  'settings.largest-window': [SETTINGS, (f) => f.set.INITIAL_WINDOW_SIZE >= MAX_31_BITS],
  'settings.smallest-frame-size': [SETTINGS, (f) => f.set.MAX_FRAME_SIZE <= 16_384],
  'settings.largest-frame-size': [SETTINGS, (f) => f.set.MAX_FRAME_SIZE >= 2 ** 24 - 1],
  'settings.largest-sizes': [SETTINGS, (f) => f.set.HEADER_TABLE_SIZE > MAX_31_BITS],
  'control.ping-unused-flags': [PING, (f) => f.flags > 1],
  'control.priority-idle': [PRIORITY, when('idle')],
  'control.priority-open': [PRIORITY, when('open')],
  'control.goaway-unknown-code': [GOAWAY, (f) => f.payload.readUInt32BE(4) > CODE.HTTP_1_1_REQUIRED],
  'streams.half-closed-priority': [PRIORITY, when('half-closed')],
  'streams.closed-priority': [PRIORITY, when('closed')],
  'streams.closed-window-update': [WINDOW_UPDATE, when('closed')],
  'streams.closed-reset': [RST_STREAM, when('closed')],
  'streams.skipped-ids': [HEADERS, (f) => f.id > f.connection.highest + 2],
  'streams.highest-id': [HEADERS, (f) => f.id >= MAX_31_BITS],
  'streams.several': [HEADERS, (f) => f.connection.streams.size >= 4 || f.id > 15],
  'streams.interleaved': [HEADERS, (f) => [...f.connection.streams.values()].some(({ ended }) => !ended)],
  'streams.reset': [RST_STREAM, () => true],
  'streams.reset-unknown-code': [RST_STREAM, (f) => f.number > CODE.HTTP_1_1_REQUIRED],
  'flow.largest-window': [WINDOW_UPDATE, (f) => f.window + f.number >= MAX_31_BITS],
  'flow.reserved-bit': [WINDOW_UPDATE, (f) => f.number >= RESERVED_BIT],
  'request.trailers': [HEADERS, when('open')],
  'request.continued-trailers': [CONTINUATION, when('open')],
  'property.split-block': [CONTINUATION, (f) => f.connection.block.fragments.length > 1],
};
