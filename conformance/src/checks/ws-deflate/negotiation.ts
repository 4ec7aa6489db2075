import { must, should, type Check } from '../../engine/check.ts';
import { ensure, skip } from '../../engine/verdict.ts';
import { quote } from '../../wire/visible.ts';
import {
  CLIENT_NO_CONTEXT,
  CLIENT_WINDOW,
  NAME,
  SERVER_NO_CONTEXT,
  SERVER_WINDOW,
  WINDOW_BITS,
  agree,
  compresses,
  negotiate,
  offerOf,
  type Answer,
  type Parameter,
} from './offer.ts';

const PARAMETERS = 'RFC 7692 §7';

function describe({ status, field }: Answer): string {
  if (status !== 101) return `status ${status}`;
  return field === '' ? 'a 101 with no extension' : quote(field);
}

function isValid([name, value]: Parameter): boolean {
  if (name === SERVER_WINDOW || name === CLIENT_WINDOW) return WINDOW_BITS.test(value ?? '');
  return (name === SERVER_NO_CONTEXT || name === CLIENT_NO_CONTEXT) && value === undefined;
}

function answersValidly(offer: string): Check['run'] {
  return async (probe) => {
    const answer = await agree(probe, offer);
    const [listed = []] = answer.accepted;
    ensure(listed.every(isValid), 'defined parameters with valid values', describe(answer));
    ensure(listed.length === answer.parameters.size, 'each parameter once', describe(answer));
  };
}

/** The server accepts a plain offer, but none with one of these parameters. It may refuse the whole handshake. */
function declines(...cases: string[]): Check['run'] {
  return async (probe) => {
    await probe.once(compresses);
    for (const parameters of cases) {
      const answer = await negotiate(probe, offerOf(parameters));
      const declined = answer.accepted.length === 0 && answer.status < 500;
      ensure(declined, `the offer with ${parameters} to be declined`, describe(answer));
      if (answer.status === 429) skip('the server is limiting the rate of requests');
      answer.connection.destroy();
    }
  };
}

export const negotiation: readonly Check[] = [
  must(
    'ws-deflate.response',
    PARAMETERS,
    'Accepts a plain offer with valid parameters',
    answersValidly(NAME),
  ),
  must(
    'ws-deflate.browser-offer',
    'RFC 7692 §7.1.2.2',
    'Answers client_max_window_bits with a value, or not at all',
    answersValidly(offerOf(CLIENT_WINDOW)),
  ),
  must(
    'ws-deflate.unasked-client-window',
    'RFC 7692 §7.1.2.2',
    'Does not limit the window of a client that did not offer it',
    async (probe) => {
      const answer = await agree(probe);
      ensure(!answer.parameters.has(CLIENT_WINDOW), `no ${CLIENT_WINDOW}`, describe(answer));
    },
  ),
  should(
    'ws-deflate.client-window-hint',
    'RFC 7692 §7.1.2.2',
    'Names no larger window than the client said it would use',
    async (probe) => {
      const answer = await agree(probe, offerOf(`${CLIENT_WINDOW}=10`));
      const bits = Number(answer.parameters.get(CLIENT_WINDOW) ?? 10);
      ensure(bits <= 10, `a ${CLIENT_WINDOW} of at most 10, or none`, describe(answer));
    },
  ),
  must(
    'ws-deflate.no-context-confirmed',
    'RFC 7692 §7.1.1.1',
    'Repeats server_no_context_takeover when it accepts it',
    async (probe) => {
      const answer = await agree(probe, offerOf(SERVER_NO_CONTEXT));
      ensure(answer.parameters.has(SERVER_NO_CONTEXT), SERVER_NO_CONTEXT, describe(answer));
    },
  ),
  must(
    'ws-deflate.window-confirmed',
    'RFC 7692 §7.1.2.1',
    'Answers server_max_window_bits with that size or less',
    async (probe) => {
      await probe.once(compresses);
      let accepted = false;
      for (let bits = 8; bits <= 15; bits++) {
        const answer = await negotiate(probe, offerOf(`${SERVER_WINDOW}=${bits}`));
        answer.connection.destroy();
        if (answer.accepted.length === 0) continue;
        accepted = true;
        const agreed = Number(new Map(answer.accepted[0]).get(SERVER_WINDOW));
        ensure(agreed >= 8 && agreed <= bits, `a ${SERVER_WINDOW} from 8 to ${bits}`, describe(answer));
      }
      if (!accepted) skip(`the server declines every ${SERVER_WINDOW}`);
    },
  ),
  should(
    'ws-deflate.quoted-value',
    'RFC 7692 §5.2',
    'Reads a value in quotes as it does a bare one',
    async (probe) => {
      const bare = await agree(probe, offerOf(`${SERVER_WINDOW}=10`));
      bare.connection.destroy();
      if (!bare.parameters.has(SERVER_WINDOW))
        skip('the answer to a bare value does not show that it was read');
      const quoted = await negotiate(probe, offerOf(`${SERVER_WINDOW}="10"`));
      const alike = new Map(quoted.accepted[0]).get(SERVER_WINDOW) === bare.parameters.get(SERVER_WINDOW);
      ensure(alike, describe(bare), describe(quoted));
    },
  ),
  must(
    'ws-deflate.unknown-parameter',
    PARAMETERS,
    'Declines an offer with an unknown parameter',
    declines('x_quayside', 'x_quayside=1'),
  ),
  must(
    'ws-deflate.repeated-parameter',
    PARAMETERS,
    'Declines an offer that repeats a parameter',
    declines(
      ...[SERVER_NO_CONTEXT, CLIENT_NO_CONTEXT, CLIENT_WINDOW, `${SERVER_WINDOW}=15`].map(
        (parameter) => `${parameter}; ${parameter}`,
      ),
    ),
  ),
  must(
    'ws-deflate.window-out-of-range',
    `${PARAMETERS}, RFC 7692 §7.1.2`,
    'Declines a window size that is not a number from 8 to 15',
    declines(
      ...['7', '16', 'ten'].flatMap((value) => [`${SERVER_WINDOW}=${value}`, `${CLIENT_WINDOW}=${value}`]),
    ),
  ),
  must(
    'ws-deflate.window-leading-zero',
    `${PARAMETERS}, RFC 7692 §7.1.2`,
    'Declines a window size with a leading zero',
    declines(`${SERVER_WINDOW}=010`, `${CLIENT_WINDOW}=010`),
  ),
  must(
    'ws-deflate.window-without-value',
    `${PARAMETERS}, RFC 7692 §7.1.2.1`,
    'Declines server_max_window_bits with no value',
    declines(SERVER_WINDOW),
  ),
  must(
    'ws-deflate.needless-value',
    `${PARAMETERS}, RFC 7692 §7.1.1`,
    'Declines a value on a parameter that has none',
    declines(`${SERVER_NO_CONTEXT}=1`, `${CLIENT_NO_CONTEXT}=1`),
  ),
  must('ws-deflate.one-offer', 'RFC 7692 §5', 'Accepts only one of two offers', async (probe) => {
    const answer = await agree(probe, `${offerOf(CLIENT_WINDOW)}, ${NAME}`);
    ensure(answer.accepted.length === 1, `${NAME} once`, describe(answer));
  }),
  should(
    'ws-deflate.fallback',
    'RFC 7692 §5',
    'Goes on to the next offer when it declines one',
    async (probe) => {
      await probe.once(compresses);
      const unknown = offerOf('x_quayside');
      const answer = await negotiate(probe, `x-quayside, ${unknown}, ${NAME}`);
      ensure(answer.accepted.length > 0, 'the last offer to be accepted', describe(answer));
      answer.connection.destroy();
      if ((await negotiate(probe, unknown)).accepted.length > 0)
        skip('the server accepts the invalid offer too');
    },
  ),
];
