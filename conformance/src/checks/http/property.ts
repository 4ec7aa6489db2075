import fc from 'fast-check';
import { must, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { forAll } from '../../engine/property.ts';
import { expectBytes, expectStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { requirePersistence } from './controls.ts';
import { fixtureUrl } from './fixture-routes.ts';
import { cutAt, cuts, safeRequest, upload } from './generators.ts';
import { skipIfDeclined } from './outcomes.ts';
import { readPipeline } from './pipelining.ts';

async function sendCut(probe: Probe, requests: Request[], offsets: number[]): Promise<Reply[]> {
  const connection = await probe.connect(requests[0]?.url);
  await connection.sendPieces(cutAt(requests.map((request) => probe.format(request)).join(''), offsets));
  return readPipeline(connection, requests);
}

// Only statuses are compared, since the content at an unknown URL may differ from one request to the next.
async function expectSameAsAlone(probe: Probe, requests: Request[], offsets: number[]): Promise<void> {
  for (const [index, reply] of (await sendCut(probe, requests, offsets)).entries()) {
    const alone = await probe.exchange(requests[index]);
    if (reply.status === 429 || alone.status === 429) skip('the server is limiting the rate of requests');
    expectStatus(reply, alone.status);
  }
}

/** Gives the most replies that came on one connection. */
async function expectEchoes(probe: Probe, maxLength: number): Promise<number> {
  let most = 0;
  const url = await fixtureUrl(probe, 'echo');
  const cases = fc.tuple(fc.array(upload, { minLength: 1, maxLength }), cuts);
  await forAll(probe, cases, async ([uploads, offsets], attempt) => {
    const replies = await sendCut(
      attempt,
      uploads.map(({ request }) => ({ ...request, url })),
      offsets,
    );
    most = Math.max(most, replies.length);
    for (const [index, reply] of replies.entries()) {
      skipIfDeclined(reply);
      expectStatus(reply, 200);
      expectBytes(reply.body, uploads[index]?.content ?? '');
    }
  });
  return most;
}

export const property: Section = {
  name: 'property',
  title: 'Generated requests',
  checks: [
    must('property.cut', 'RFC 9112 §2.2', 'Answers a request alike wherever it is cut', (probe) =>
      forAll(probe, fc.tuple(safeRequest, cuts), ([request, offsets], attempt) =>
        expectSameAsAlone(attempt, [request], offsets),
      ),
    ),
    must(
      'property.pipelined',
      'RFC 9112 §9.3.2',
      'Answers any mix of requests alike when they are pipelined and cut',
      async (probe) => {
        await requirePersistence(probe);
        const cases = fc.tuple(fc.array(safeRequest, { minLength: 2, maxLength: 5 }), cuts);
        await forAll(probe, cases, ([requests, offsets], attempt) =>
          expectSameAsAlone(attempt, requests, offsets),
        );
      },
    ),
    must(
      'property.echo',
      'RFC 9112 §6',
      'Hands over any body, however it is framed and cut',
      async (probe) => {
        await expectEchoes(probe, 1);
      },
    ),
    must(
      'property.echo-pipelined',
      'RFC 9112 §9.3.2',
      'Keeps pipelined bodies apart, however they are framed and cut',
      async (probe) => {
        await requirePersistence(probe);
        if ((await expectEchoes(probe, 4)) < 2) skip('the server closes after each echo');
      },
    ),
  ],
};
