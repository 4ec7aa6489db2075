import type { Section } from '../../engine/check.ts';
import { ensure } from '../../engine/verdict.ts';
import { describeFrame } from '../../wire/http2/frame-log.ts';
import {
  CODE,
  DEFAULT_FRAME_SIZE,
  FLAG,
  MAX_31_BITS,
  PREFACE,
  SETTING,
  TYPE,
  nameIn,
  ping,
  settings,
  settingsOf,
  type Frame,
} from '../../wire/http2/frames.ts';
import { expectServed } from './controls.ts';
import { basic, check } from './kinds.ts';
import { expectError } from './outcomes.ts';
import { get } from './requests.ts';
import { open } from './session.ts';

/** What a server may send (RFC 9113 §6.5.2). */
const RANGES: Record<number, [min: number, max: number]> = {
  [SETTING.ENABLE_PUSH]: [0, 0],
  [SETTING.INITIAL_WINDOW_SIZE]: [0, MAX_31_BITS],
  [SETTING.MAX_FRAME_SIZE]: [DEFAULT_FRAME_SIZE, 2 ** 24 - 1],
};

function invalid(id: string, what: string, sent: (url: URL) => (Frame | string)[]) {
  return check(id, '§3.4', `Ends the connection at ${what}`, async (probe) => {
    const client = await probe.connectHttp2();
    // An acknowledgement would be a SETTINGS frame, and a second chance to object.
    client.acknowledges = false;
    client.send(...sent(probe.url));
    await expectError(probe, client, { codes: [CODE.PROTOCOL_ERROR] });
  });
}

export const preface: Section = {
  name: 'h2-preface',
  title: 'HTTP/2: the connection preface',
  checks: [
    basic(
      'h2-preface.server-settings',
      '§3.4',
      'Begins with SETTINGS of its own, with valid values',
      async (probe) => {
        const { frames } = await open(probe);
        for (const first of frames.slice(0, 1)) {
          const isOwn = first.type === TYPE.SETTINGS && first.stream === 0 && !(first.flags & FLAG.ACK);
          ensure(isOwn, 'SETTINGS on stream 0, without ACK', describeFrame(first));
          for (const [id, value] of settingsOf(first)) {
            const [min, max] = RANGES[id] ?? [0, Infinity];
            ensure(value >= min && value <= max, `${nameIn(SETTING, id)} from ${min} to ${max}`, `${value}`);
          }
        }
      },
    ),
    basic('h2-preface.acknowledged', '§3.4', "Acknowledges the client's first SETTINGS", async (probe) => {
      await open(probe);
    }),
    check(
      'h2-preface.early-request',
      '§3.4',
      'Serves a request that comes with the preface',
      async (probe) => {
        const client = await probe.connectHttp2();
        client.send(PREFACE, settings(), get(probe.url));
        await expectServed(probe, client, 1);
      },
    ),
    check('h2-preface.byte-by-byte', '§3.4', 'Reads a preface that comes byte by byte', async (probe) => {
      const client = await probe.connectHttp2();
      await client.sendCut([PREFACE, settings()], (whole) => whole);
      client.send(get(probe.url));
      await expectServed(probe, client, 1);
    }),
    invalid('h2-preface.wrong-ending', 'a preface with other letters for SM', () => [
      PREFACE.replace('SM', 'XX'),
      settings(),
    ]),
    invalid('h2-preface.ping-first', 'a PING in place of the first SETTINGS', () => [PREFACE, ping()]),
    invalid('h2-preface.request-first', 'a request in place of the first SETTINGS', (url) => [
      PREFACE,
      get(url),
    ]),
  ],
};
