import type { Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, fail, skip } from '../../engine/verdict.ts';
import { Channel, describe, type Incoming } from './channel.ts';
import { echoes, requireEcho, takesMessages, type Control } from './controls.ts';
import { CLOSE, PING, frame, payloadOf, readFrame, type Payload } from './frames.ts';

const FAILURE = 'the server to fail the connection';
/** A close that takes longer than this many ms may be the work of a timer. */
const PROMPT = 100;

/** Frames that break a rule. `valid` frames go first, and make one whole message. */
export type BadFrames = Buffer | Buffer[] | { valid: Buffer[]; bad: Buffer };

/** A channel to an endpoint that echoes. With any other, the check is skipped. */
export async function openEcho(probe: Probe): Promise<Channel> {
  await requireEcho(probe);
  return Channel.open(probe);
}

/** The frames, or else one frame that holds `payload`, come back as one message. */
export function echoed(opcode: number, payload: Payload, frames?: Buffer[]): Check['run'] {
  return async (probe) => {
    const channel = await openEcho(probe);
    channel.send(...(frames ?? [frame(opcode, payload)]));
    await channel.expectMessage(opcode, payload);
  };
}

/**
 * Each case, on a connection of its own, makes the server fail the connection (RFC 6455 §7.1.7): it
 * closes TCP, with or without a Close frame.
 */
export function failsOn(cases: BadFrames[], control: Control = takesMessages): Check['run'] {
  return async (probe) => {
    await probe.once(control);
    for (const frames of cases) await expectFailure(probe, await Channel.open(probe), frames);
  };
}

/** Sends the frames, and requires that the server fail the connection for them, and not act on them first. */
export async function expectFailure(probe: Probe, channel: Channel, frames: BadFrames): Promise<void> {
  const [valid, bad] = 'valid' in frames ? [frames.valid, [frames.bad]] : [[], [frames].flat()];
  const pings = bad.filter(([first = 0]) => (first & 0x0f) === PING).map(payloadOf);
  const messages: Incoming[] = [];
  const start = performance.now();
  channel.answersPings = false;
  channel.send(...valid, ...bad);
  const ending = await channel.until(FAILURE, (incoming) => {
    if (incoming.kind === 'text' || incoming.kind === 'binary') messages.push(incoming);
    if (
      incoming.kind === 'pong' &&
      incoming.payload.length > 0 &&
      pings.some((ping) => ping.includes(incoming.payload))
    ) {
      fail(FAILURE, describe(incoming));
    }
    return incoming.kind === 'close';
  });
  const waited = performance.now() - start;
  if (ending.kind === 'close') {
    // Some servers wait for the closing handshake even now.
    channel.send(frame(CLOSE));
    await channel.expectEnd();
  }
  const extra = messages[valid.length > 0 ? 1 : 0];
  if (extra && (await probe.once(echoes))) fail(FAILURE, `${describe(extra)}, before it closed`);
  if (waited > PROMPT) await requireIdling(probe, 1.5 * waited);
}

async function requireIdling(probe: Probe, time: number): Promise<void> {
  const channel = await Channel.open(probe);
  const deadline = performance.now() + time;
  for (let left = time; left > 0; left = deadline - performance.now()) {
    if ((await channel.connection.next(left)) === 'silent') return;
    const ended =
      (await channel.connection.closes()) ||
      (await readFrame(channel.connection, 'a frame')).opcode === CLOSE;
    if (ended) skip('the server closes an idle connection just as soon');
  }
}

/** Each case, on a connection of its own, is answered by a Close frame with a code that fits. */
export function closesWith(specific: readonly number[], ...cases: Buffer[]): Check['run'] {
  // 1008 stands in for any code that a server would rather not give (RFC 6455 §7.4.1).
  const codes = [...specific, 1008];
  return async (probe) => {
    await probe.once(takesMessages);
    for (const bytes of cases) {
      const channel = await Channel.open(probe);
      channel.answersPings = false;
      channel.send(bytes);
      const code = await channel.expectCloseFrame();
      ensure(codes.includes(code ?? 0), `close code ${codes.join(' or ')}`, String(code ?? 'no code'));
    }
  };
}
