import { must, should, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { ensure, expectStatus, skip } from '../../engine/verdict.ts';
import { announcesClose, type Connection, type Reply } from '../../wire/connection.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { CONTENT, CONTENT_TYPE, MISSING_PATH, requirePersistence } from './controls.ts';
import { expectLikeGet } from './outcomes.ts';

const SPEC = 'RFC 9112 §9.3.2';

/** The replies to pipelined requests. A server may close after any of them, even unannounced (RFC 9112 §9.5). */
export async function readPipeline(connection: Connection, requests: readonly Request[]): Promise<Reply[]> {
  const replies: Reply[] = [];
  for (const { method } of requests) {
    if (replies.length > 0 && (await connection.closes())) break;
    const reply = await connection.reply(method);
    replies.push(reply);
    if (announcesClose(reply)) break;
  }
  return replies;
}

async function expectGets(probe: Probe, connection: Connection, count: number): Promise<void> {
  const replies = await readPipeline(
    connection,
    Array.from({ length: count }, () => ({})),
  );
  for (const reply of replies) await expectLikeGet(probe, reply);
  if (replies.length < count) skip(`the server closes after ${replies.length} of ${count} replies`);
}

async function expectGetAfter(probe: Probe, post: Request): Promise<void> {
  const connection = await probe.connect();
  connection.send(probe.format({ method: 'POST', ...post }) + probe.format());
  if (announcesClose(await connection.reply()) || (await connection.closes())) {
    skip('the server closes after a POST');
  }
  await expectLikeGet(probe, await connection.reply());
}

export const pipelining: Section = {
  name: 'pipelining',
  title: 'Pipelining',
  checks: [
    must('pipelining.two', SPEC, 'Answers two requests that arrive together', async (probe) => {
      await expectGets(probe, await probe.send({ raw: probe.format() }), 2);
    }),
    must('pipelining.deep', SPEC, 'Answers twenty requests that arrive together', async (probe) => {
      await expectGets(probe, await probe.send({ raw: probe.format().repeat(19) }), 20);
    }),
    must(
      'pipelining.straddling',
      SPEC,
      'Keeps the start of a request that arrives with the one before',
      async (probe) => {
        const request = probe.format();
        const connection = await probe.send({ raw: request.slice(0, 20) });
        await connection.next(50);
        connection.send(request.slice(20));
        await expectGets(probe, connection, 2);
      },
    ),
    must(
      'pipelining.order',
      SPEC,
      'Answers different requests in the order that they came',
      async (probe) => {
        const requests: Request[] = [{}, { target: MISSING_PATH }, { method: 'HEAD' }, { method: 'OPTIONS' }];
        const alone: number[] = [];
        for (const request of requests) alone.push((await probe.exchange(request)).status);
        const connection = await probe.connect();
        connection.send(requests.map((request) => probe.format(request)).join(''));
        const together = (await readPipeline(connection, requests)).map(({ status }) => status);
        if (together.length === 1) skip('the server closes after one reply');
        const inOrder = together.every((status, index) => status === alone[index]);
        ensure(inOrder, `statuses ${alone.join(', ')}`, `statuses ${together.join(', ')}`);
        if (new Set(together).size === 1) skip('the replies all have one status, which hides their order');
      },
    ),
    must('pipelining.after-length', SPEC, 'Finds a request right after a body with a length', (probe) =>
      expectGetAfter(probe, { fields: [CONTENT_TYPE], body: CONTENT }),
    ),
    must('pipelining.after-chunks', SPEC, 'Finds a request right after a chunked body', (probe) =>
      expectGetAfter(probe, {
        fields: [CONTENT_TYPE, 'Transfer-Encoding: chunked'],
        raw: chunk(CONTENT) + LAST_CHUNK,
      }),
    ),
    must(
      'pipelining.error-in-turn',
      SPEC,
      'Answers a good request before it refuses the bad one behind it',
      async (probe) => {
        const connection = await probe.send({ raw: probe.format({ version: 'HTTP/one' }) });
        const first = await connection.reply();
        await expectLikeGet(probe, first);
        if (!announcesClose(first) && !(await connection.closes())) {
          expectStatus(await connection.reply(), 400, 505);
        } else await requirePersistence(probe);
      },
    ),
    should(
      'pipelining.half-close',
      'RFC 9112 §9.6',
      'Answers a whole pipeline after the client has half-closed',
      async (probe) => {
        const connection = await probe.send({ raw: probe.format().repeat(2) });
        connection.end();
        for (let count = 1; count <= 3; count++) {
          const reply = await connection.reply();
          await expectLikeGet(probe, reply);
          if (count < 3 && announcesClose(reply)) skip(`the server closes after ${count} of 3 replies`);
        }
      },
    ),
  ],
};
