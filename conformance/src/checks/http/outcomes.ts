// The ways in which the RFCs let a server answer, each as a function that requires it.
// Each asks for its control first, so that a server that answers nothing costs one wait and not one per check.
import type { Check } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectStatus, hasStatus, skip, type StatusPattern } from '../../engine/verdict.ts';
import { announcesClose, type Connection, type Reply } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { CutOff } from '../../wire/violation.ts';
import { getStatus, noReply } from './controls.ts';

/** A request, or a function that makes one, or its bytes, for the server at hand. */
export type RequestSource = Request | ((probe: Probe) => Request | string);

export async function deliver(probe: Probe, source: RequestSource): Promise<Connection> {
  const request = typeof source === 'function' ? source(probe) : source;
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
export function served(source: RequestSource): Check['run'] {
  return servedOr(source);
}

/** The server may take the request for a plain GET, or refuse it with one of `statuses`. */
export function servedOr(source: RequestSource, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    await probe.once(getStatus);
    const connection = await deliver(probe, source);
    const reply = await connection.reply();
    await expectLikeGet(probe, reply, ...statuses);
    await expectInStep(probe, connection, reply);
  };
}

/** The server has to answer with one of `statuses`. */
export function refused(source: RequestSource, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    const usual = await probe.once(getStatus);
    const reply = await (await deliver(probe, source)).reply();
    expectStatus(reply, ...statuses);
    if (reply.status === usual) skip(`a plain GET gets ${usual} too, so it does not show a refusal`);
    if (hasStatus(reply, 404, 429))
      skip(`the answer is ${reply.status}, which is not about the form of a request`);
  };
}

/** The request line is invalid, to which RFC 9112 §3.2 gives two answers. A fault may have its own besides. */
export function invalidLine(source: RequestSource, ...statuses: StatusPattern[]): Check['run'] {
  return refused(source, 400, 301, ...statuses);
}

/** Like `check`, for a request that differs from the `valid` one only by its fault. That one must not be refused. */
export function unlike(valid: RequestSource, check: Check['run']): Check['run'] {
  return async (probe) => {
    await check(probe);
    const usual = await probe.once(getStatus);
    const reply = await (await deliver(probe, valid)).reply().catch(noReply);
    if (!reply || (reply.status !== usual && hasStatus(reply, 301, '4xx', '5xx'))) {
      skip('the same request without the fault is refused too');
    }
  };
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

/** The next reply, or nothing if the server closes before it or during it. */
export function wholeReply(connection: Connection): Promise<Reply | undefined> {
  return connection.reply().catch((error: unknown) => {
    if (error instanceof CutOff) return undefined;
    throw error;
  });
}

/** A server may turn down chunks, a size, an expectation or a version, each by the status made for that. */
export function skipIfDeclined(head: Head): void {
  if (hasStatus(head, 411, 413, 417, 426, 505)) skip(`the server declines the request with ${head.status}`);
}

/** A refusal of HTTP/1.0 as a whole shows nothing of how the server would serve it. */
export function requireOldServed(head: Head): void {
  skipIfDeclined(head);
  if (head.status === 400) skip('the server refuses HTTP/1.0');
}
