import type { Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import { Channel } from './channel.ts';
import { CLOSE, PING, TEXT, frame, type Payload } from './frames.ts';

const GREETING = 'quayside-conform';
const AFTERWARDS = 'still there?';

async function echoes(probe: Probe): Promise<void> {
  const channel = await Channel.open(probe);
  channel.send(frame(TEXT, GREETING));
  const incoming = await channel.nextBesidesPongs('an echo').catch(() => undefined);
  const echoed = incoming && 'payload' in incoming && incoming.payload.toString() === GREETING;
  if (!echoed) skip('the endpoint does not send each message back, and nothing else');
}

/** An endpoint that closes whatever it is sent earns nothing by closing on a bad frame. */
async function staysOpen(probe: Probe): Promise<void> {
  const channel = await Channel.open(probe);
  channel.send(frame(TEXT, GREETING), frame(PING, AFTERWARDS));
  await channel.expectPong(AFTERWARDS).catch(() => skip('no pong follows a valid message and a ping'));
}

/** A channel to an endpoint that echoes. With any other, the check is skipped. */
export async function openEcho(probe: Probe): Promise<Channel> {
  await probe.once(echoes);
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
export function failsOn(...cases: (Buffer | Buffer[])[]): Check['run'] {
  return async (probe) => {
    await probe.once(staysOpen);
    for (const frames of cases) {
      const channel = await Channel.open(probe);
      channel.answersPings = false;
      channel.send(...[frames].flat());
      await expectFailure(channel);
    }
  };
}

async function expectFailure(channel: Channel): Promise<void> {
  if ((await channel.nextEnding('the server to fail the connection')).kind === 'end') return;
  // Some servers wait for the closing handshake even now.
  channel.send(frame(CLOSE));
  await channel.expectEnd();
}

/** Each case, on a connection of its own, is answered by a Close frame with a code that fits. */
export function closesWith(specific: readonly number[], ...cases: Buffer[]): Check['run'] {
  // 1008 stands in for any code that a server would rather not give (RFC 6455 §7.4.1).
  const codes = [...specific, 1008];
  return async (probe) => {
    for (const bytes of cases) {
      const channel = await Channel.open(probe);
      channel.answersPings = false;
      channel.send(bytes);
      const code = await channel.expectCloseFrame();
      ensure(codes.includes(code ?? 0), `close code ${codes.join(' or ')}`, String(code ?? 'no code'));
    }
  };
}
