import type { Section } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import {
  CODE,
  MAX_31_BITS,
  SETTING,
  TYPE,
  data,
  frame,
  headers,
  priority,
  rstStream,
  settings,
  windowUpdate,
  type Frame,
} from '../../wire/http2/frames.ts';
import { fieldBlock } from '../../wire/http2/hpack-encoder.ts';
import { expectServed, plainPost, requireContent, controlledUploadUrl } from './controls.ts';
import { check, connectionError, errorInUpload, serves } from './kinds.ts';
import { expectError } from './outcomes.ts';
import { CONTENT, PROBE, get, post } from './requests.ts';
import { NO_WINDOW, open, roundTrip, settle } from './session.ts';

const { PROTOCOL_ERROR, STREAM_CLOSED, FRAME_SIZE_ERROR, REFUSED_STREAM } = CODE;
const MOST_STREAMS = 1000;

/** A connection whose stream 1 is half-closed: the request has ended, and the reply waits for a window. */
export async function halfClosed(probe: Probe): Promise<Http2Client> {
  await requireContent(probe);
  const client = await open(probe, NO_WINDOW);
  client.send(get(probe.url));
  await client.watch(
    () => client.stream(1).head !== undefined || client.stream(1).isOver,
    probe.settings.timeout / 10,
  );
  await roundTrip(client);
  if (client.stream(1).isOver) skip('the reply ended although it had no window');
  return client;
}

function afterRequest(id: string, what: string, late: Frame) {
  return check(id, '§5.1', `Ends the stream at ${what} after END_STREAM`, async (probe) => {
    const client = await halfClosed(probe);
    client.send(late);
    await expectError(probe, client, { codes: [STREAM_CLOSED], stream: 1 });
  });
}

function afterReply(id: string, spec: string, what: string, late: Frame) {
  return check(id, spec, `Goes on after ${what} on a stream that has just closed`, async (probe) => {
    const client = await open(probe);
    client.send(get(probe.url));
    await expectServed(probe, client, 1);
    client.send(late, get(probe.url, 3));
    await expectServed(probe, client, 3);
  });
}

function afterCancel(id: string, spec: string, title: string, code: number) {
  return check(id, spec, title, async (probe) => {
    const client = await open(probe);
    client.send(get(probe.url), rstStream(1, code), get(probe.url, 3));
    await expectServed(probe, client, 3);
  });
}

/** The RFC calls for a connection error on an idle stream, and for STREAM_CLOSED on one that is not open. */
function onIdle(id: string, what: string, sent: Frame) {
  return connectionError(id, '§5.1', `${what} on an idle stream`, [PROTOCOL_ERROR, STREAM_CLOSED], () => [
    sent,
  ]);
}

async function openForStreams(probe: Probe, count: number): Promise<Http2Client> {
  const client = await open(probe);
  const limit = client.settings.get(SETTING.MAX_CONCURRENT_STREAMS) ?? Infinity;
  return limit < count ? skip(`the server allows only ${limit} streams at once`) : client;
}

export const streams: Section = {
  name: 'h2-streams',
  title: 'HTTP/2: stream states and identifiers',
  checks: [
    onIdle('h2-streams.idle-data', 'DATA', data(1, CONTENT)),
    onIdle('h2-streams.idle-reset', 'RST_STREAM', rstStream(1)),
    onIdle('h2-streams.idle-window-update', 'WINDOW_UPDATE', windowUpdate(1, 1)),
    afterRequest('h2-streams.half-closed-data', 'DATA', data(1, CONTENT)),
    afterRequest('h2-streams.half-closed-headers', 'HEADERS', headers(1, fieldBlock([PROBE]))),
    check('h2-streams.half-closed-priority', '§5.1', 'Takes PRIORITY after END_STREAM', async (probe) => {
      const client = await halfClosed(probe);
      client.send(priority(1), windowUpdate(1, 2 ** 30));
      await expectServed(probe, client, 1);
    }),
    afterReply('h2-streams.closed-priority', '§6.3', 'PRIORITY', priority(1)),
    afterReply('h2-streams.closed-window-update', '§6.9', 'WINDOW_UPDATE', windowUpdate(1, 1)),
    afterReply('h2-streams.closed-reset', '§5.1', 'RST_STREAM', rstStream(1)),
    connectionError(
      'h2-streams.even-id',
      '§5.1.1',
      'a request on an even stream',
      [PROTOCOL_ERROR],
      (url) => [get(url, 2)],
    ),
    connectionError(
      'h2-streams.lower-id',
      '§5.1.1',
      'a new stream below an earlier one',
      [PROTOCOL_ERROR, STREAM_CLOSED],
      (url) => [get(url, 5), get(url, 3)],
    ),
    check(
      'h2-streams.reused-id',
      '§5.1.1',
      'Does not serve a second request on a closed stream',
      async (probe) => {
        const client = await open(probe);
        client.send(get(probe.url));
        const { sections } = await expectServed(probe, client, 1);
        const before = sections.length;
        client.send(get(probe.url));
        // §5.1 lets a server discard the frames of a closed stream, or treat them as an error.
        await settle(client, () => sections.length > before, probe);
        ensure(sections.length === before, 'an error, or nothing', 'a second reply on stream 1');
      },
    ),
    serves('h2-streams.skipped-ids', '§5.1.1', 'Serves a first stream other than 1', (url) => [
      get(url, 101),
    ]),
    serves('h2-streams.highest-id', '§5.1.1', 'Serves stream 2^31-1', (url) => [get(url, MAX_31_BITS)]),
    check('h2-streams.several', '§5', 'Serves ten requests that come at once', async (probe) => {
      const ids = Array.from({ length: 10 }, (_, index) => 2 * index + 1);
      const client = await openForStreams(probe, ids.length);
      client.send(...ids.map((id) => get(probe.url, id)));
      for (const id of ids) await expectServed(probe, client, id);
    }),
    check('h2-streams.interleaved', '§5', 'Serves a request in the middle of another', async (probe) => {
      const url = await controlledUploadUrl(probe);
      const client = await openForStreams(probe, 2);
      client.send(post(url), data(1, 'one', 0), get(probe.url, 3), data(1, 'two'));
      await expectServed(probe, client, 3);
      await expectServed(probe, client, 1, plainPost);
    }),
    check(
      'h2-streams.limit',
      '§5.1.2',
      'Refuses a stream above its own MAX_CONCURRENT_STREAMS',
      async (probe) => {
        await requireContent(probe);
        const client = await open(probe, NO_WINDOW);
        const limit = client.settings.get(SETTING.MAX_CONCURRENT_STREAMS) ?? Infinity;
        if (limit > MOST_STREAMS) skip(`the server allows more than ${MOST_STREAMS} streams at once`);
        const ids = Array.from({ length: limit }, (_, index) => 2 * index + 1);
        client.send(...ids.map((id) => get(probe.url, id)));
        await settle(client, () => false, probe);
        if (client.goaway || ids.some((id) => client.stream(id).isOver))
          skip('the server ended streams below its limit');
        client.send(get(probe.url, 2 * limit + 1));
        await expectError(probe, client, { codes: [REFUSED_STREAM], stream: 2 * limit + 1 });
      },
    ),
    afterCancel('h2-streams.reset', '§6.4', 'Serves a request after one that was cancelled', CODE.CANCEL),
    afterCancel('h2-streams.reset-unknown-code', '§7', 'Takes RST_STREAM with an unknown code', 0xb7),
    check(
      'h2-streams.reset-silences',
      '§6.4',
      'Sends nothing more on a stream after RST_STREAM',
      async (probe) => {
        const client = await halfClosed(probe);
        client.send(rstStream(1));
        await roundTrip(client);
        await roundTrip(client);
        client.send(settings([SETTING.INITIAL_WINDOW_SIZE, 65_535]), get(probe.url, 3));
        await expectServed(probe, client, 3);
        ensure(client.stream(1).chunks.length === 0, 'no content on stream 1', 'DATA');
      },
    ),
    check(
      'h2-streams.reset-not-answered',
      '§5.4.2',
      'Does not answer RST_STREAM with RST_STREAM',
      async (probe) => {
        const client = await halfClosed(probe);
        client.send(rstStream(1));
        const event = await settle(client, () => client.stream(1).reset !== undefined, probe);
        if (event === 'closed') skip('the server closed the connection');
        ensure(event === 'silent', 'no answer', 'RST_STREAM');
      },
    ),
    connectionError('h2-streams.reset-stream-0', '§6.4', 'RST_STREAM on stream 0', [PROTOCOL_ERROR], () => [
      rstStream(0),
    ]),
    errorInUpload(
      'h2-streams.reset-length',
      '§6.4',
      'RST_STREAM of 3 bytes',
      { codes: [FRAME_SIZE_ERROR] },
      (url) => [post(url), frame(TYPE.RST_STREAM, 0, 1, [0, 0, 8])],
    ),
  ],
};
