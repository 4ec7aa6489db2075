// The ways in which the RFCs let a server answer a request with a body, each as a function that requires it.
// A close is always among them, so each also looks for evidence that the server saw what it was sent.
import type { Check } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import {
  ensure,
  expectBytes,
  expectStatus,
  hasStatus,
  skip,
  type StatusPattern,
} from '../../engine/verdict.ts';
import type { Connection, Reply } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import {
  CONTENT,
  getStatus,
  plainPost,
  requireBodyReading,
  validChunks,
  validLength,
  type Control,
} from './controls.ts';
import { fixtureUrl } from './fixture-routes.ts';
import { expectInStep, expectLastReply, skipIfDeclined, wholeReply } from './outcomes.ts';

/** Framing does not depend on the method (RFC 9112 §6), and a server may refuse either of these unread. */
export const METHODS = ['POST', 'GET'] as const;

/** The valid requests that have the same kind of framing as this one. */
export function controlsOf({ fields = [] }: Request): Record<(typeof METHODS)[number], Control> {
  return fields.some((line) => line.startsWith('Transfer-Encoding:')) ? validChunks : validLength;
}

/** Requires that a POST was not refused for its form. The status may differ from the control's, as apps have state. */
export async function expectPostTaken(probe: Probe, head: Head): Promise<void> {
  const { status: usual } = await probe.once(plainPost);
  const taken = head.status === usual || !hasStatus(head, 400, 408, '5xx');
  ensure(taken, `status ${usual}, as for a plain POST`, `status ${head.status}`);
}

/** For a server that closed after its reply: only the echo route can still show that it reads this body. */
export async function expectEchoed(probe: Probe, request: Request, content: string): Promise<void> {
  const url = await fixtureUrl(probe, 'echo').catch(() =>
    skip('the server closes after its reply, which hides whether it could read the body'),
  );
  const echo = await probe.exchange({ method: 'POST', ...request, url });
  skipIfDeclined(echo);
  expectStatus(echo, 200);
  expectBytes(echo.body, content);
}

/**
 * The request is a POST with valid framing. The app may answer before the body is read, or with one of
 * `alternatives`, so it takes the next reply, or an echo, to show that the body was read.
 */
export function framed(request: Request, content = CONTENT, ...alternatives: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await requireBodyReading(probe);
    const connection = await probe.send({ method: 'POST', ...request });
    const reply = await connection.reply();
    skipIfDeclined(reply);
    if (!hasStatus(reply, ...alternatives)) await expectPostTaken(probe, reply);
    if (await expectInStep(probe, connection, reply)) return;
    if (hasStatus(reply, ...alternatives))
      skip(`the server answers ${reply.status} and closes, as its app may`);
    await expectEchoed(probe, request, content);
  };
}

/**
 * The framing is at fault, and each method has to get one of `statuses`. A method whose valid requests get the
 * same error shows nothing. `afterwards` judges the connection.
 */
export async function expectRefusals(
  probe: Probe,
  request: Request,
  statuses: StatusPattern[],
  afterwards?: (connection: Connection, isRefusal: boolean) => Promise<void>,
): Promise<void> {
  await probe.once(getStatus);
  let shown = false;
  for (const method of METHODS) {
    const valid = await probe.once(controlsOf(request)[method]);
    const connection = await probe.send({ method, ...request });
    const reply = await connection.reply();
    const isRefusal = reply.status < 400 || reply.status !== valid.status;
    if (isRefusal) expectStatus(reply, ...statuses);
    await afterwards?.(connection, isRefusal);
    connection.destroy();
    shown ||= isRefusal;
  }
  if (!shown) skip('a valid body gets the same error, which hides what the server makes of this one');
}

/** The head leaves the length of the body unknown: the server has to answer with one of `statuses`, and close. */
export function unframed(request: Request, ...statuses: StatusPattern[]): Check['run'] {
  return (probe) =>
    expectRefusals(probe, request, statuses, (connection, isRefusal) =>
      isRefusal ? connection.expectClose() : expectLastReply(connection),
    );
}

/** Whether a reply and a close are anything but what the valid request of `control` gets. */
export async function differs(probe: Probe, control: Control, reply: Reply | undefined): Promise<boolean> {
  const valid = await probe.once(control);
  return valid.persists || reply?.status !== valid.status;
}

export function skipAsAlike(): never {
  skip('a valid body gets the same reply and a close, which hides what the server makes of this one');
}

/**
 * The body of a POST is broken, or the client stops in the middle of it. Any reply may come first, as the app need
 * not read the body. A server that reads past the fault shows it by answering the GET that follows.
 */
export function abandoned(request: Request, fault: 'broken' | 'cut short'): Check['run'] {
  return async (probe) => {
    await requireBodyReading(probe);
    const raw = (request.raw ?? '') + (fault === 'broken' ? probe.format() : '');
    const connection = await probe.send({ method: 'POST', ...request, raw });
    if (fault === 'cut short') connection.end();
    const reply = await wholeReply(connection);
    if (reply) await expectLastReply(connection);
    if (!(await differs(probe, controlsOf(request).POST, reply))) skipAsAlike();
  };
}

/**
 * The POST declares 2^64 more bytes than it sends. The server may refuse it or wait for the rest; one
 * whose integer wraps round shows it by answering the GET that follows.
 */
export function neverWraps(request: Request): Check['run'] {
  return async (probe) => {
    await requireBodyReading(probe);
    const connection = await probe.send({ method: 'POST', ...request });
    connection.send(probe.format());
    const pause = probe.settings.timeout / 10;
    const reply = (await connection.next(pause)) === 'data' ? await connection.reply() : undefined;
    if (reply && (await connection.next(pause)) === 'data') await expectLastReply(connection);
    connection.destroy();
    if (!(await differs(probe, controlsOf(request).POST, reply))) skipAsAlike();
  };
}
