import type { Section } from '../../engine/check.ts';
import { ensure, expectBytes, fail, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import {
  CODE,
  FLAG,
  TYPE,
  data,
  frame,
  goaway,
  ping,
  priority,
  uint,
  type Frame,
} from '../../wire/http2/frames.ts';
import type { Probe } from '../../engine/probe.ts';
import { expectServed } from './controls.ts';
import { advised, basic, check, connectionError, errorInUpload, serves, takes } from './kinds.ts';
import { CONTENT, get, post } from './requests.ts';
import { hasFailed, open, roundTrip, settle, waitFor } from './session.ts';

const { PROTOCOL_ERROR, FRAME_SIZE_ERROR } = CODE;
const BINARY = '\x00\xff\x80\r\n\x7f\x01\x00';

function pingAnswers({ frames }: Http2Client): Frame[] {
  return frames.filter(({ type, flags }) => type === TYPE.PING && flags & FLAG.ACK);
}

async function expectAnswers(probe: Probe, ...pings: Frame[]): Promise<void> {
  const client = await open(probe);
  client.send(...pings);
  await waitFor(client, 'an answer to each PING', () => pingAnswers(client).length >= pings.length);
  const payloads = (frames: Frame[]) =>
    Buffer.concat(frames.map(({ payload }) => payload).sort((a, b) => a.compare(b)));
  expectBytes(payloads(pingAnswers(client)), payloads(pings), 'the payload');
}

/** A connection that has served stream 1, and then met a connection error. */
async function provoked(probe: Probe): Promise<Http2Client> {
  const client = await open(probe);
  client.send(get(probe.url));
  await expectServed(probe, client, 1);
  if (client.goaway) skip('the server ends a connection after one request');
  client.send(frame(TYPE.WINDOW_UPDATE, 0, 0, uint(1, 3)));
  if ((await settle(client, () => hasFailed(client), probe)) === 'silent')
    skip('no connection error could be provoked');
  return client;
}

export const control: Section = {
  name: 'h2-control',
  title: 'HTTP/2: PING, PRIORITY and GOAWAY',
  checks: [
    basic('h2-control.ping', '§6.7', 'Answers a PING with its payload', (probe) =>
      expectAnswers(probe, ping(BINARY)),
    ),
    check('h2-control.ping-several', '§6.7', 'Answers each of several PINGs', (probe) =>
      expectAnswers(probe, ping('number 1'), ping('number 2'), ping('number 3')),
    ),
    check('h2-control.ping-unused-flags', '§4.1', 'Ignores the unused flags of PING', (probe) =>
      expectAnswers(probe, ping(BINARY, 0xfe)),
    ),
    check('h2-control.ping-ack', '§6.7', 'Does not answer a PING that has ACK', async (probe) => {
      const client = await open(probe);
      client.send(ping('no reply', FLAG.ACK));
      const answered = () => pingAnswers(client).some(({ payload }) => payload.toString() === 'no reply');
      // The RFC leaves open whether an answer to no PING is an error.
      if ((await settle(client, answered, probe)) === 'done') fail('no answer', 'PING with ACK');
    }),
    connectionError('h2-control.ping-on-stream', '§6.7', 'a PING on a stream', [PROTOCOL_ERROR], () => [
      { ...ping(), stream: 1 },
    ]),
    connectionError('h2-control.ping-short', '§6.7', 'a PING of 7 bytes', [FRAME_SIZE_ERROR], () => [
      ping('7 bytes'),
    ]),
    connectionError('h2-control.ping-long', '§6.7', 'a PING of 9 bytes', [FRAME_SIZE_ERROR], () => [
      ping('nine long'),
    ]),
    serves('h2-control.priority-idle', '§6.3', 'Serves a stream that had PRIORITY while idle', (url) => [
      priority(1),
      get(url),
    ]),
    serves(
      'h2-control.priority-opens-nothing',
      '§6.3',
      'Serves a stream below one that only had PRIORITY',
      (url) => [priority(5), get(url)],
    ),
    takes('h2-control.priority-open', '§6.3', 'Takes PRIORITY within a request', (url) => [
      post(url),
      priority(1, 0, 255),
      data(1, CONTENT),
    ]),
    connectionError('h2-control.priority-stream-0', '§6.3', 'PRIORITY on stream 0', [PROTOCOL_ERROR], () => [
      priority(0, 1),
    ]),
    errorInUpload(
      'h2-control.priority-length',
      '§6.3',
      'PRIORITY of 4 bytes',
      { codes: [FRAME_SIZE_ERROR], stream: 1 },
      (url) => [post(url), frame(TYPE.PRIORITY, 0, 1, uint(0))],
    ),
    connectionError('h2-control.goaway-on-stream', '§6.8', 'GOAWAY on a stream', [PROTOCOL_ERROR], () => [
      { ...goaway(CODE.NO_ERROR), stream: 1 },
    ]),
    connectionError('h2-control.goaway-short', '§4.2', 'GOAWAY of 4 bytes', [FRAME_SIZE_ERROR], () => [
      frame(TYPE.GOAWAY, 0, 0, uint(0)),
    ]),
    check(
      'h2-control.goaway-unknown-code',
      '§7',
      'Finds no fault in GOAWAY with an unknown code and debug data',
      async (probe) => {
        const client = await open(probe);
        await roundTrip(client);
        client.send(goaway(0xb7, 0, CONTENT));
        await settle(client, () => hasFailed(client), probe);
        // It may treat the code as INTERNAL_ERROR, and end the connection in turn.
        const code = client.goaway?.code;
        ensure(
          code !== PROTOCOL_ERROR && code !== FRAME_SIZE_ERROR,
          'no objection',
          'GOAWAY that blames the frame',
        );
      },
    ),
    advised(
      check(
        'h2-control.goaway-at-error',
        '§5.4.1',
        'Sends GOAWAY with an error code before it closes for an error',
        async (probe) => {
          ensure(hasFailed(await provoked(probe)), 'GOAWAY with an error code', 'only a closed connection');
        },
      ),
    ),
    check(
      'h2-control.goaway-last-stream',
      '§6.8',
      'Counts a stream that it has answered in its GOAWAY',
      async (probe) => {
        const { lastStream } = (await provoked(probe)).goaway ?? skip('the server closes without GOAWAY');
        ensure(lastStream >= 1, 'a last stream of 1 or more', `${lastStream}`);
      },
    ),
    check(
      'h2-control.goaway-then-close',
      '§5.4.1',
      'Closes the connection after GOAWAY for an error',
      async (probe) => {
        const client = await provoked(probe);
        if (!hasFailed(client)) skip('the server closes without GOAWAY');
        ensure((await client.watch(() => false)) === 'closed', 'the connection to close', 'silence');
      },
    ),
  ],
};
