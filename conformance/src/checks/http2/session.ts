// Opening a connection, and waiting on it for what a server that is well must send.
import type { Probe } from '../../engine/probe.ts';
import { fail, skip } from '../../engine/verdict.ts';
import type { Http2Client } from '../../wire/http2/client.ts';
import {
  CODE,
  FLAG,
  PREFACE,
  SETTING,
  TYPE,
  nameIn,
  ping,
  settings,
  uint,
  bytes,
  type Setting,
} from '../../wire/http2/frames.ts';
import type { ReceivedStream } from '../../wire/http2/stream.ts';

/** With no window for its content a reply cannot end, so its stream stays in the state that a check put it in. */
export const NO_WINDOW: Setting = [SETTING.INITIAL_WINDOW_SIZE, 0];

/** Codes by which a server sheds load or turns a client away, whatever it thinks of the frames. */
const DECLINING: readonly number[] = [CODE.REFUSED_STREAM, CODE.ENHANCE_YOUR_CALM, CODE.HTTP_1_1_REQUIRED];

/** A connection on which both sides have sent and acknowledged their SETTINGS. Push is off. */
export async function open(probe: Probe, ...values: Setting[]): Promise<Http2Client> {
  const client = await probe.connectHttp2();
  client.send(PREFACE, settings([SETTING.ENABLE_PUSH, 0], ...values));
  await acknowledgement(client);
  return client;
}

export function acknowledgement(client: Http2Client): Promise<void> {
  return waitFor(client, 'SETTINGS with ACK', () => client.unacknowledged <= 0);
}

export function hasFailed({ goaway }: Http2Client): boolean {
  return goaway !== undefined && goaway.code !== CODE.NO_ERROR;
}

export function skipIfDeclined(code: number): void {
  if (DECLINING.includes(code)) skip(`the server declined with ${nameIn(CODE, code)}`);
}

/** Reads until `done` holds. A connection error, a close or silence before that is a violation. */
export async function waitFor(client: Http2Client, expected: string, done: () => boolean): Promise<void> {
  const event = await client.watch(() => done() || hasFailed(client));
  if (done()) return;
  if (!client.goaway) fail(expected, event === 'closed' ? 'a closed connection' : 'silence');
  if (!hasFailed(client)) skip('the server ended the connection with NO_ERROR first');
  skipIfDeclined(client.goaway.code);
  fail(expected, `GOAWAY with ${nameIn(CODE, client.goaway.code)}`);
}

/** Sends a PING, and gives the test for its answer. */
export function sendPing(client: Http2Client): () => boolean {
  const payload = bytes('sync', uint(client.frames.length));
  client.send(ping(payload));
  return () => {
    const last = client.frames.at(-1);
    return last?.type === TYPE.PING && (last.flags & FLAG.ACK) !== 0 && last.payload.equals(payload);
  };
}

/** Requires that the server has read all that was sent, and goes on. */
export function roundTrip(client: Http2Client): Promise<void> {
  return waitFor(client, 'PING with ACK and the same payload', sendPing(client));
}

/** The whole reply on a stream. */
export async function replyOn(client: Http2Client, id: number): Promise<ReceivedStream> {
  const stream = client.stream(id);
  const expected = `a whole reply on stream ${id}`;
  await waitFor(client, expected, () => stream.isOver);
  if (!stream.ended) {
    skipIfDeclined(stream.reset ?? 0);
    fail(expected, `RST_STREAM with ${nameIn(CODE, stream.reset ?? 0)}`);
  }
  if (!stream.head) fail(expected, 'no final head');
  if (stream.status === 429) skip('the server is limiting the rate of requests');
  return stream;
}

/**
 * Gives the server every chance to make `done` hold, where silence is an answer too. A PING may overtake frames that
 * are queued, so it takes two round trips and then a pause.
 */
export async function settle(
  client: Http2Client,
  done: () => boolean,
  probe: Probe,
): Promise<'done' | 'closed' | 'silent'> {
  const pause = probe.settings.timeout / 20;
  // A PING that meets a closed socket draws a reset, which may destroy a GOAWAY that has not been read.
  let event = await client.watch(done, pause / 5);
  for (let trip = 0; trip < 2 && event !== 'closed' && !done(); trip++) {
    const answered = sendPing(client);
    event = await client.watch(() => done() || answered());
    if (event === 'silent') return event;
  }
  return client.watch(done, pause);
}
