import type { Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import {
  CODE,
  DEFAULT_WINDOW_SIZE,
  MAX_31_BITS,
  RESERVED_BIT,
  SETTING,
  TYPE,
  frame,
  settings,
  windowUpdate,
  type Frame,
  type Setting,
} from '../../wire/http2/frames.ts';
import { expectServed, plainGet, requireContent } from './controls.ts';
import { check, connectionError, errorInUpload, serves } from './kinds.ts';
import type { ExpectedError } from './outcomes.ts';
import { get, post } from './requests.ts';
import { NO_WINDOW, acknowledgement, open, replyOn, settle, waitFor } from './session.ts';
import { halfClosed } from './streams.ts';

const { PROTOCOL_ERROR, FLOW_CONTROL_ERROR, FRAME_SIZE_ERROR } = CODE;
const PLENTY = 2 ** 30;
const MOST_REQUESTS = 100;

const window = (size: number): Setting => [SETTING.INITIAL_WINDOW_SIZE, size];

/** Requires that no more than `size` bytes have come on a stream. */
async function expectAtMost(probe: Probe, client: Http2Client, id: number, size: number): Promise<void> {
  const stream = client.stream(id);
  await settle(client, () => stream.windowUsed > size, probe);
  ensure(
    stream.windowUsed <= size,
    `at most the ${size} bytes that the window allows`,
    `${stream.windowUsed}`,
  );
}

/** A connection on which the reply to a GET has used up a window of `size` bytes, set by `values`. */
async function stalled(probe: Probe, size: number, ...values: Setting[]): Promise<Http2Client> {
  await requireContent(probe, size + 1);
  const client = await open(probe, ...values);
  client.send(get(probe.url));
  const stream = client.stream(1);
  // A server need not use a small window, nor send its head before its content.
  await client.watch(
    () => stream.isOver || (stream.head !== undefined && stream.windowUsed >= size),
    probe.settings.timeout / 3,
  );
  await expectAtMost(probe, client, 1, size);
  return client;
}

async function expectRest(probe: Probe, client: Http2Client, opener: Frame): Promise<void> {
  client.send(opener);
  if ((await expectServed(probe, client, 1)).windowUsed === 0) skip('this reply had no content');
}

/** The request is left open, since a server may discard what comes for a stream that has closed. */
function errorOnStream(id: string, spec: string, what: string, error: ExpectedError, ...frames: Frame[]) {
  return errorInUpload(id, spec, what, error, (url) => [post(url), ...frames]);
}

export const flow: Section = {
  name: 'h2-flow',
  title: 'HTTP/2: flow control',
  checks: [
    check(
      'h2-flow.no-window',
      '§6.9.1',
      'Holds content back until WINDOW_UPDATE opens a window of 0',
      async (probe) => expectRest(probe, await stalled(probe, 0, NO_WINDOW), windowUpdate(1, PLENTY)),
    ),
    check('h2-flow.small-window', '§6.9.1', 'Keeps within a window of 1 byte', async (probe) =>
      expectRest(probe, await stalled(probe, 1, window(1)), windowUpdate(1, PLENTY)),
    ),
    check(
      'h2-flow.increments',
      '§6.9.1',
      'Adds no more to a window than WINDOW_UPDATE gives',
      async (probe) => {
        await requireContent(probe, 2);
        const client = await stalled(probe, 0, NO_WINDOW);
        client.send(windowUpdate(1, 1));
        await expectAtMost(probe, client, 1, 1);
        await expectRest(probe, client, windowUpdate(1, PLENTY));
      },
    ),
    check(
      'h2-flow.windows-apart',
      '§6.9',
      "Does not add the connection's WINDOW_UPDATE to a stream",
      async (probe) => {
        const client = await stalled(probe, 0, NO_WINDOW);
        client.send(windowUpdate(0, 1000));
        await expectAtMost(probe, client, 1, 0);
        await expectRest(probe, client, windowUpdate(1, PLENTY));
      },
    ),
    check('h2-flow.last-setting', '§6.5.3', 'Uses the last INITIAL_WINDOW_SIZE of a frame', async (probe) =>
      expectRest(probe, await stalled(probe, 0, window(1000), NO_WINDOW), windowUpdate(1, PLENTY)),
    ),
    check(
      'h2-flow.setting-grows',
      '§6.9.2',
      'Applies a larger INITIAL_WINDOW_SIZE to an open stream',
      async (probe) => expectRest(probe, await stalled(probe, 0, NO_WINDOW), settings(window(PLENTY))),
    ),
    check(
      'h2-flow.negative-window',
      '§6.9.2',
      'Tracks a window that SETTINGS has made negative',
      async (probe) => {
        const client = await stalled(probe, 1, window(1));
        if (client.stream(1).windowUsed === 0) skip('the server does not use a window of 1 byte');
        client.send(settings(NO_WINDOW));
        await acknowledgement(client);
        client.send(windowUpdate(1, 1));
        await expectAtMost(probe, client, 1, 1);
        await expectRest(probe, client, windowUpdate(1, PLENTY));
      },
    ),
    check('h2-flow.other-streams', '§5.2', 'Serves a stream while another has no window', async (probe) => {
      const client = await halfClosed(probe);
      if (client.settings.get(SETTING.MAX_CONCURRENT_STREAMS) === 1)
        skip('the server allows one stream at a time');
      client.send(get(probe.url, 3), windowUpdate(3, PLENTY));
      await expectServed(probe, client, 3);
    }),
    check('h2-flow.connection-window', '§6.9.1', "Keeps within the connection's window", async (probe) => {
      await requireContent(probe, Math.ceil((DEFAULT_WINDOW_SIZE + 1) / MOST_REQUESTS));
      const client = await open(probe, window(PLENTY));
      client.reopensWindows = false;
      const count = Math.ceil((DEFAULT_WINDOW_SIZE + 1) / (await probe.once(plainGet)).body.length);
      const last = 2 * count - 1;
      for (let id = 1; id <= last; id += 2) {
        client.send(get(probe.url, id));
        const stream = client.stream(id);
        await waitFor(
          client,
          'a reply',
          () =>
            stream.isOver ||
            client.stream(0).windowUsed >= DEFAULT_WINDOW_SIZE ||
            (id === last && stream.head !== undefined),
        );
      }
      await expectAtMost(probe, client, 0, DEFAULT_WINDOW_SIZE);
      if (client.stream(last).isOver) skip('the replies did not fill the window');
      client.send(windowUpdate(0, PLENTY));
      await replyOn(client, last);
    }),
    serves('h2-flow.largest-window', '§6.9.1', "Lets the connection's window reach 2^31-1", (url) => [
      windowUpdate(0, MAX_31_BITS - DEFAULT_WINDOW_SIZE),
      get(url),
    ]),
    serves('h2-flow.reserved-bit', '§6.9', 'Reads an increment without its reserved bit', (url) => [
      windowUpdate(0, RESERVED_BIT + 1),
      get(url),
    ]),
    connectionError(
      'h2-flow.zero-increment',
      '§6.9',
      'an increment of 0 for the connection',
      [PROTOCOL_ERROR, FLOW_CONTROL_ERROR],
      () => [windowUpdate(0, 0)],
    ),
    connectionError(
      'h2-flow.overflow',
      '§6.9.1',
      "a connection's window above 2^31-1",
      [FLOW_CONTROL_ERROR],
      () => [windowUpdate(0, MAX_31_BITS - DEFAULT_WINDOW_SIZE + 1)],
    ),
    connectionError('h2-flow.length', '§6.9', 'WINDOW_UPDATE of 5 bytes', [FRAME_SIZE_ERROR], () => [
      frame(TYPE.WINDOW_UPDATE, 0, 0, [0, 0, 0, 1, 0]),
    ]),
    errorOnStream(
      'h2-flow.stream-zero-increment',
      '§6.9',
      'an increment of 0 for a stream',
      { codes: [PROTOCOL_ERROR, FLOW_CONTROL_ERROR], stream: 1 },
      windowUpdate(1, 0),
    ),
    errorOnStream(
      'h2-flow.stream-overflow',
      '§6.9.1',
      "a stream's window above 2^31-1",
      { codes: [FLOW_CONTROL_ERROR], stream: 1 },
      windowUpdate(1, MAX_31_BITS),
      windowUpdate(1, MAX_31_BITS),
    ),
    errorOnStream(
      'h2-flow.setting-overflow',
      '§6.9.2',
      "SETTINGS that takes a stream's window above 2^31-1",
      { codes: [FLOW_CONTROL_ERROR] },
      windowUpdate(1, MAX_31_BITS),
      settings(window(MAX_31_BITS)),
    ),
  ],
};
