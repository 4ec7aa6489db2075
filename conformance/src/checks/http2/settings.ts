import type { Section } from '../../engine/check.ts';
import {
  CODE,
  DEFAULT_FRAME_SIZE,
  FLAG,
  MAX_31_BITS,
  SETTING,
  TYPE,
  frame,
  settings as settingsFrame,
  type Frame,
  type Setting,
} from '../../wire/http2/frames.ts';
import { check, connectionError } from './kinds.ts';
import { acknowledgement, open, roundTrip } from './session.ts';

const { PROTOCOL_ERROR, FRAME_SIZE_ERROR, FLOW_CONTROL_ERROR } = CODE;
const {
  ENABLE_PUSH,
  INITIAL_WINDOW_SIZE,
  MAX_FRAME_SIZE,
  MAX_CONCURRENT_STREAMS,
  MAX_HEADER_LIST_SIZE,
  HEADER_TABLE_SIZE,
} = SETTING;

function acknowledges(id: string, spec: string, what: string, ...frames: Frame[]) {
  return check(id, spec, `Acknowledges ${what}`, async (probe) => {
    const client = await open(probe);
    client.send(...frames);
    await acknowledgement(client);
    await roundTrip(client);
  });
}

function valid(id: string, what: string, ...values: Setting[]) {
  return acknowledges(id, '§6.5.2', what, settingsFrame(...values));
}

function invalid(id: string, what: string, code: number, value: Setting) {
  return connectionError(id, '§6.5.2', what, [code], () => [settingsFrame(value)]);
}

export const settings: Section = {
  name: 'h2-settings',
  title: 'HTTP/2: SETTINGS',
  checks: [
    acknowledges('h2-settings.empty', '§6.5.3', 'empty SETTINGS', settingsFrame()),
    acknowledges(
      'h2-settings.each',
      '§6.5.3',
      'each of three SETTINGS frames',
      ...[1, 2, 3].map((count) => settingsFrame([MAX_CONCURRENT_STREAMS, count])),
    ),
    acknowledges(
      'h2-settings.unused-flags',
      '§4.1',
      'SETTINGS with unused flags',
      frame(TYPE.SETTINGS, 0xfe, 0),
    ),
    valid('h2-settings.unknown', 'an unknown setting', [0xb7b7, 2 ** 32 - 1]),
    valid('h2-settings.push-on', 'ENABLE_PUSH of 1', [ENABLE_PUSH, 1]),
    valid('h2-settings.no-streams', 'MAX_CONCURRENT_STREAMS of 0', [MAX_CONCURRENT_STREAMS, 0]),
    valid('h2-settings.largest-window', 'the largest INITIAL_WINDOW_SIZE', [
      INITIAL_WINDOW_SIZE,
      MAX_31_BITS,
    ]),
    valid('h2-settings.smallest-frame-size', 'the smallest MAX_FRAME_SIZE', [
      MAX_FRAME_SIZE,
      DEFAULT_FRAME_SIZE,
    ]),
    valid('h2-settings.largest-frame-size', 'the largest MAX_FRAME_SIZE', [MAX_FRAME_SIZE, 2 ** 24 - 1]),
    valid(
      'h2-settings.largest-sizes',
      'the largest sizes of table and field list',
      [HEADER_TABLE_SIZE, 2 ** 32 - 1],
      [MAX_HEADER_LIST_SIZE, 2 ** 32 - 1],
    ),
    invalid('h2-settings.push-invalid', 'ENABLE_PUSH of 2', PROTOCOL_ERROR, [ENABLE_PUSH, 2]),
    invalid('h2-settings.window-too-large', 'INITIAL_WINDOW_SIZE of 2^31', FLOW_CONTROL_ERROR, [
      INITIAL_WINDOW_SIZE,
      2 ** 31,
    ]),
    invalid('h2-settings.frame-size-too-small', 'MAX_FRAME_SIZE of 16383', PROTOCOL_ERROR, [
      MAX_FRAME_SIZE,
      DEFAULT_FRAME_SIZE - 1,
    ]),
    invalid('h2-settings.frame-size-too-large', 'MAX_FRAME_SIZE of 2^24', PROTOCOL_ERROR, [
      MAX_FRAME_SIZE,
      2 ** 24,
    ]),
    connectionError('h2-settings.on-stream', '§6.5', 'SETTINGS on a stream', [PROTOCOL_ERROR], () => [
      { ...settingsFrame(), stream: 1 },
    ]),
    connectionError('h2-settings.length', '§6.5', 'SETTINGS of 3 bytes', [FRAME_SIZE_ERROR], () => [
      frame(TYPE.SETTINGS, 0, 0, [0, 3, 0]),
    ]),
    connectionError(
      'h2-settings.ack-with-payload',
      '§6.5',
      'an acknowledgement with a payload',
      [FRAME_SIZE_ERROR],
      () => [{ ...settingsFrame([ENABLE_PUSH, 0]), flags: FLAG.ACK }],
    ),
  ],
};
