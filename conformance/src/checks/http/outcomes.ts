// The ways in which the RFCs let a server answer, each as a function that requires it.
// Each asks for its control first, so that a server that answers nothing costs one wait and not one per check.
import type { Check } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectStatus, hasStatus, skip, type StatusPattern } from '../../engine/verdict.ts';
import { announcesClose, type Connection, type Reply } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { CutOff } from '../../wire/violation.ts';
import { getStatus, plainPost, requireBodyReading } from './controls.ts';

/** A request, or a function that makes one, or its bytes, for the server at hand. */
export type Stimulus = Request | ((probe: Probe) => Request | string);

export async function deliver(probe: Probe, stimulus: Stimulus): Promise<Connection> {
  const request = typeof stimulus === 'function' ? stimulus(probe) : stimulus;
  const connection = await probe.connect();
  connection.send(typeof request === 'string' ? request : probe.format(request));
  return connection;
}

/** Requires the status of a plain GET, or one of `alternatives`. */
export async function expectLikeGet(
  probe: Probe,
  head: Head,
  ...alternatives: StatusPattern[]
): Promise<void> {
  const usual = await probe.once(getStatus);
  if (head.status !== usual && head.status === 429) skip('the server is limiting the rate of requests');
  expectStatus(head, usual, ...alternatives);
}

/** Requires that a POST was not refused for its form. The status may differ from the control's, as apps have state. */
export async function expectPostTaken(probe: Probe, head: Head): Promise<void> {
  const { status: usual } = await probe.once(plainPost);
  const taken = head.status === usual || !hasStatus(head, 400, 408, '5xx');
  ensure(taken, `status ${usual}, as for a plain POST`, `status ${head.status}`);
}

/**
 * Requires that the server agree on where the request ended: it closes, or it answers a GET that follows.
 * True when it answered.
 */
export async function expectInStep(probe: Probe, connection: Connection, reply: Reply): Promise<boolean> {
  if (announcesClose(reply)) return false;
  connection.send(probe.format());
  if (await connection.closes()) return false;
  await expectLikeGet(probe, await connection.reply());
  return true;
}

/** The request is valid, and means the same as a plain GET. */
export function served(stimulus: Stimulus): Check['run'] {
  return servedOr(stimulus);
}

/** The server may take the request for a plain GET, or refuse it with one of `statuses`. */
export function servedOr(stimulus: Stimulus, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await probe.once(getStatus);
    const connection = await deliver(probe, stimulus);
    const reply = await connection.reply();
    await expectLikeGet(probe, reply, ...statuses);
    await expectInStep(probe, connection, reply);
  };
}

/** The server has to answer with one of `statuses`. */
export function refused(stimulus: Stimulus, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    const usual = await probe.once(getStatus);
    const reply = await (await deliver(probe, stimulus)).reply();
    expectStatus(reply, ...statuses);
    if (reply.status === usual) skip(`a plain GET gets ${usual} too, so it does not show a refusal`);
  };
}

/** The request line is invalid, to which RFC 9112 §3.2 gives two answers. A fault may have its own besides. */
export function invalidLine(stimulus: Stimulus, ...statuses: StatusPattern[]): Check['run'] {
  return refused(stimulus, 400, 301, ...statuses);
}

/** The request is a POST with valid framing. The app may answer before it reads the body, or never read it. */
export function framed(request: Request, ...alternatives: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await requireBodyReading(probe);
    const connection = await probe.send({ method: 'POST', ...request });
    const reply = await connection.reply();
    if (!hasStatus(reply, ...alternatives)) await expectPostTaken(probe, reply);
    await expectInStep(probe, connection, reply);
  };
}

/** The head of a POST leaves its length unknown: the server has to answer with one of `statuses`, and close. */
export function unframed(request: Request, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await probe.once(plainPost);
    const connection = await probe.send({ method: 'POST', ...request });
    const reply = await connection.reply();
    if (!hasStatus(reply, ...statuses) && (await refusesEveryPost(probe, reply))) {
      await expectLastReply(connection);
      skip(`the server refuses every POST with ${reply.status}, which hides what it makes of this one`);
    }
    expectStatus(reply, ...statuses);
    await connection.expectClose();
  };
}

export async function refusesEveryPost(probe: Probe, { status }: Head): Promise<boolean> {
  return status >= 400 && status === (await probe.once(plainPost)).status;
}

/** Requires a close. A server that had answered before it met the fault in a body may still report it. */
export async function expectLastReply(connection: Connection): Promise<void> {
  if (!(await connection.closes('the connection to close'))) {
    const { status } = await connection.reply();
    ensure(
      status === 400 || status === 408 || status === 413,
      'the connection to close',
      `a further reply, ${status}`,
    );
  }
  await connection.expectClose();
}

/** The body of a POST is broken or cut short. Any reply may come first, as the app need not read the body. */
export async function expectAbandoned(connection: Connection): Promise<void> {
  if (await wholeReply(connection)) await expectLastReply(connection);
}

/** The next reply, or nothing if the server closes before it or during it. */
export function wholeReply(connection: Connection): Promise<Reply | undefined> {
  return connection.reply().catch((error: unknown) => {
    if (error instanceof CutOff) return undefined;
    throw error;
  });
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
    if ((await connection.next(pause)) !== 'data') return;
    await connection.reply();
    if ((await connection.next(pause)) === 'data') await expectLastReply(connection);
  };
}

/** A server may turn down chunks, a size, an expectation or a version, each by the status made for that. */
export function skipIfDeclined(head: Head): void {
  if (hasStatus(head, 411, 413, 417, 426, 505)) skip(`the server declines the request with ${head.status}`);
}
