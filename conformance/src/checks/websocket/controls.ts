// An endpoint that closes whatever it is sent earns nothing by closing on a bad frame. So a check first asks,
// through `probe.once`, for a control: valid traffic of the same kind, which has to leave the connection open.
import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import { Channel } from './channel.ts';
import { PING, TEXT, fragmented, frame } from './frames.ts';

export type Control = (probe: Probe) => Promise<void>;

const GREETING = 'quayside-conform';
const AFTERWARDS = 'still there?';

/** Skips the check unless the endpoint is still there after these valid frames. */
export async function requireSurvival(channel: Channel, what: string, ...frames: Buffer[]): Promise<void> {
  channel.send(...frames, frame(PING, AFTERWARDS));
  await channel.expectPong(AFTERWARDS).catch(() => skip(`no pong follows ${what} and a ping`));
}

function takes(what: string, ...frames: Buffer[]): Control {
  return async (probe) => requireSurvival(await Channel.open(probe), what, ...frames);
}

export const takesPings = takes('the handshake');
export const takesMessages = takes('a valid message', frame(TEXT, GREETING));
export const takesUnicode = takes('valid text outside ASCII', frame(TEXT, 'aé€😀'));
export const takesFragments = takes('valid fragments', ...fragmented(TEXT, ['é', '€']));

/** Whether the endpoint sends a message back, and nothing before it. */
export async function echoes(probe: Probe): Promise<boolean> {
  const channel = await Channel.open(probe);
  channel.send(frame(TEXT, GREETING));
  const incoming = await channel.nextBesidesPongs('an echo').catch(() => undefined);
  return incoming !== undefined && 'payload' in incoming && incoming.payload.toString() === GREETING;
}

export async function requireEcho(probe: Probe): Promise<void> {
  if (!(await probe.once(echoes))) skip('the endpoint does not send each message back, and nothing else');
}
