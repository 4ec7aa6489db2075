import { must, should, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectNoField, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Connection } from '../../wire/connection.ts';
import type { Head } from '../../wire/head.ts';
import { expectPostTaken, framed } from './bodies.ts';
import { CONTENT, CONTENT_TYPE } from './controls.ts';
import { fixtureUrl } from './fixture-routes.ts';
import { expectInStep, requireOldServed, servedOr } from './outcomes.ts';

const SPEC = 'RFC 9110 §10.1.1';

function expecting(value: string): Request {
  return { method: 'POST', fields: [CONTENT_TYPE, `Expect: ${value}`, `Content-Length: ${CONTENT.length}`] };
}

/** The 100, or the final head that came instead of it. */
export async function awaitContinue(connection: Connection): Promise<Head> {
  for (;;) {
    const head = await connection.head();
    if (head.status === 100 || head.status >= 200) return head;
  }
}

/** A connection on which a 100 has come: from the URL or, if that wants no body, from the echo route. */
async function continued(probe: Probe, url = probe.url): Promise<[Connection, Head, URL]> {
  const connection = await probe.send({ ...expecting('100-continue'), url });
  const head = await awaitContinue(connection);
  if (head.status === 100) return [connection, head, url];
  connection.destroy();
  const unasked = () => skip(`the server answers ${head.status} without asking for the body`);
  return url === probe.url ? continued(probe, await fixtureUrl(probe, 'echo').catch(unasked)) : unasked();
}

/** Where the server sends a 100. One that never does shows nothing of how it reads Expect. */
async function continuingUrl(probe: Probe): Promise<URL> {
  const [, , url] = await continued(probe);
  return url;
}

async function answersAtOnce(probe: Probe): Promise<void> {
  const head = await awaitContinue(await probe.send(expecting('100-continue')));
  if (hasStatus(head, 100, 417)) return;
  await expectPostTaken(probe, head);
  // An error may be the answer to any POST, sent before Expect was looked at.
  if (head.status >= 400) await probe.once(continuingUrl);
}

export const expectation: Section = {
  name: 'expect',
  title: 'Expect',
  checks: [
    must('expect.continue', SPEC, 'Sends 100 or a final status without waiting for the body', answersAtOnce),
    must('expect.case', SPEC, 'Reads the expectation without regard to case', async (probe) => {
      const url = await probe.once(continuingUrl);
      expectStatus(await awaitContinue(await probe.send({ ...expecting('100-Continue'), url })), 100);
    }),
    must(
      'expect.final-reply',
      SPEC,
      'Follows a 100 with a final reply once it has the body',
      async (probe) => {
        const [connection] = await continued(probe);
        connection.send(CONTENT);
        const reply = await connection.reply();
        await expectPostTaken(probe, reply);
        await expectInStep(probe, connection, reply);
      },
    ),
    must(
      'expect.interim-unframed',
      'RFC 9110 §8.6',
      'Sends neither a length nor a coding in a 100',
      async (probe) => {
        const [, head] = await continued(probe);
        expectNoField(head, 'Content-Length');
        expectNoField(head, 'Transfer-Encoding');
      },
    ),
    must(
      'expect.impatient-client',
      SPEC,
      'Copes with a client that sends the body without waiting',
      framed({ ...expecting('100-continue'), raw: CONTENT }),
    ),
    must('expect.http-1-0', SPEC, 'Ignores the expectation in HTTP/1.0', async (probe) => {
      const url = await probe.once(continuingUrl);
      const connection = await probe.send({ ...expecting('100-continue'), url, version: 'HTTP/1.0' });
      await connection.next(50);
      connection.send(CONTENT);
      const head = await connection.head();
      ensure(head.status >= 200 && head.status !== 417, 'an ordinary final reply', `status ${head.status}`);
      requireOldServed(head);
    }),
    should(
      'expect.unknown',
      SPEC,
      'Ignores an unknown expectation, or answers 417',
      servedOr({ fields: ['Expect: x-quayside-conform'] }, 417),
    ),
  ],
};
