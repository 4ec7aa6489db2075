import type { Probe } from '../../engine/probe.ts';
import { skip } from '../../engine/verdict.ts';
import type { Connection } from '../../wire/connection.ts';
import { trimWhitespace } from '../../wire/fields.ts';
import { finalHead, opening, upgrades } from '../websocket/opening.ts';

export const NAME = 'permessage-deflate';
export const SERVER_NO_CONTEXT = 'server_no_context_takeover';
export const CLIENT_NO_CONTEXT = 'client_no_context_takeover';
export const SERVER_WINDOW = 'server_max_window_bits';
export const CLIENT_WINDOW = 'client_max_window_bits';
/** The values of the two window parameters: 8 to 15, with no leading zero (RFC 7692 §7.1.2). */
export const WINDOW_BITS = /^(?:8|9|1[0-5])$/;

export type Parameter = readonly [name: string, value: string | undefined];

/** What a server made of an offer. */
export interface Answer {
  connection: Connection;
  status: number;
  /** Sec-WebSocket-Extensions, as it came. */
  field: string;
  /** The parameters of each permessage-deflate element in a 101. There is none if the server declined. */
  accepted: Parameter[][];
}

/** An offer of the extension with these parameters. */
export function offerOf(...parameters: string[]): string {
  return [NAME, ...parameters].join('; ');
}

export async function negotiate(probe: Probe, offer: string): Promise<Answer> {
  const connection = await probe.send(opening(probe, { 'Sec-WebSocket-Extensions': offer }));
  const { status, fields } = await finalHead(connection);
  const field = fields.get('sec-websocket-extensions') ?? '';
  const elements =
    status === 101 ? field.split(',').map((element) => element.split(';').map(parameterOf)) : [];
  const accepted = elements.filter(([first]) => first?.[0] === NAME).map((element) => element.slice(1));
  return { connection, status, field, accepted };
}

function parameterOf(text: string): Parameter {
  const [name = '', value] = text.split(/=(.*)/s).map(trimWhitespace);
  return [name, value?.replace(/^"(.*)"$/, '$1')];
}

/** For `probe.once`. No server has to offer compression. */
export async function compresses(probe: Probe): Promise<void> {
  await probe.once(upgrades);
  const answer = await negotiate(probe, NAME).catch(() =>
    skip(`an offer of ${NAME} gets no answer that can be read`),
  );
  if (answer.accepted.length === 0) skip(`the server declines ${NAME}`);
}

export interface Agreement extends Answer {
  parameters: Map<string, string | undefined>;
}

/** The answer to a valid offer. A server may decline any, which skips the check. */
export async function agree(probe: Probe, offer = NAME): Promise<Agreement> {
  await probe.once(compresses);
  const answer = await negotiate(probe, offer);
  return { ...answer, parameters: new Map(answer.accepted[0] ?? skip(`the server declines "${offer}"`)) };
}

/** The agreed size of a window, as a power of two. */
export function windowBits({ parameters }: Agreement, name: string): number {
  const value = parameters.get(name) ?? '';
  return WINDOW_BITS.test(value) ? Number(value) : 15;
}
