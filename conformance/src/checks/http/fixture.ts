import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import {
  ensure,
  expectBytes,
  expectField,
  expectNoField,
  expectStatus,
  fail,
  skip,
} from '../../engine/verdict.ts';
import { announcesClose, type Reply } from '../../wire/connection.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { quote } from '../../wire/visible.ts';
import { awaitContinue } from './expect.ts';
import { fixtureUrl, type FixtureRoute } from './fixture-routes.ts';
import { expectInStep, skipIfDeclined, wholeReply } from './outcomes.ts';
import { readPipeline } from './pipelining.ts';

const EVERY_BYTE = String.fromCharCode(...Array.from({ length: 256 }, (_, byte) => byte));
const STREAMED = 'one\ntwo\nthree\n';
const OCTETS = 'Content-Type: application/octet-stream';
const CHUNKED = [OCTETS, 'Transfer-Encoding: chunked'];

/** Sends a request to a route, and requires that the connection be in step afterwards. */
async function callFixture(probe: Probe, route: FixtureRoute, request: Request = {}): Promise<Reply> {
  const url = await fixtureUrl(probe, route);
  const connection = await probe.send({ url, ...request });
  const reply = await connection.reply(request.method);
  skipIfDeclined(reply);
  // Only what comes next shows that a reply with no body has none.
  if (reply.framing === 'none' && announcesClose(reply)) await connection.expectClose();
  await expectInStep(probe, connection, reply);
  return reply;
}

function answers(route: FixtureRoute, request: Request, body: string): Check['run'] {
  return async (probe) => {
    const reply = await callFixture(probe, route, request);
    expectStatus(reply, 200);
    expectBytes(reply.body, body);
  };
}

function echoes(request: Request, body: string): Check['run'] {
  return answers('echo', { method: 'POST', ...request }, body);
}

/** The body never becomes whole, so the handler must not be able to answer as if it had. */
function neverEchoes(request: Request, rest: string): Check['run'] {
  return async (probe) => {
    const connection = await probe.send({ url: await fixtureUrl(probe, 'echo'), method: 'POST', ...request });
    await connection.next(50);
    connection.end();
    // An echo that streams has sent its 200 already; it shows the fault by never finishing.
    const reply = await wholeReply(connection);
    if (reply) expectStatus(reply, '4xx', '5xx');
    const whole = await callFixture(probe, 'echo', {
      method: 'POST',
      ...request,
      raw: `${request.raw}${rest}`,
    });
    if (whole.status !== 200) skip(`the whole body gets ${whole.status} too`);
  };
}

export const fixture: Section = {
  name: 'fixture',
  title: 'Fixture routes',
  flags: { fixtures: { value: 'URL', help: 'Where the fixture routes are (default /conformance/)' } },
  checks: [
    must(
      'fixture.echo-length',
      'RFC 9112 §6.2',
      'Hands every byte value of a body to the app',
      echoes({ fields: [OCTETS], body: EVERY_BYTE }, EVERY_BYTE),
    ),
    must(
      'fixture.echo-large',
      'RFC 9112 §6.2',
      'Hands over a body of 512 KiB',
      echoes({ fields: [OCTETS], body: EVERY_BYTE.repeat(2048) }, EVERY_BYTE.repeat(2048)),
    ),
    must(
      'fixture.echo-chunks',
      'RFC 9112 §7.1',
      'Joins chunks, even those that look like framing',
      echoes(
        { fields: CHUNKED, raw: chunk(LAST_CHUNK) + chunk(EVERY_BYTE) + LAST_CHUNK },
        LAST_CHUNK + EVERY_BYTE,
      ),
    ),
    must(
      'fixture.echo-extensions',
      'RFC 9112 §7.1.1',
      'Keeps extensions and trailers out of the content',
      echoes({ fields: CHUNKED, raw: `${chunk('hello', ';a="b"')}0\r\nX-Trailer: c\r\n\r\n` }, 'hello'),
    ),
    must(
      'fixture.echo-continue',
      'RFC 9110 §10.1.1',
      'Sends 100 when the app wants the body',
      async (probe) => {
        const fields = [OCTETS, 'Expect: 100-continue', 'Content-Length: 5'];
        const connection = await probe.send({ url: await fixtureUrl(probe, 'echo'), method: 'POST', fields });
        const head = await awaitContinue(connection);
        skipIfDeclined(head);
        expectStatus(head, 100);
        connection.send('hello');
        expectBytes((await connection.reply()).body, 'hello');
      },
    ),
    must(
      'fixture.short-body',
      'RFC 9112 §6.3',
      'Does not pass off a short body as whole',
      neverEchoes({ fields: [OCTETS, 'Content-Length: 10'], raw: 'hello' }, 'world'),
    ),
    must(
      'fixture.short-chunks',
      'RFC 9112 §8',
      'Does not pass off chunks with no last one as whole',
      neverEchoes({ fields: CHUNKED, raw: chunk('hello') }, LAST_CHUNK),
    ),
    must(
      'fixture.field-trimmed',
      'RFC 9110 §5.5',
      'Hands over a value without the whitespace around it',
      answers('field', { fields: ['X-Probe:  a  b  '] }, 'a  b'),
    ),
    must('fixture.field-order', 'RFC 9110 §5.3', 'Keeps repeated field lines in order', async (probe) => {
      const { body } = await callFixture(probe, 'field', {
        fields: ['X-Probe: c', 'x-probe: a', 'X-PROBE: b'],
      });
      ensure(/^c, ?a, ?b$/.test(body.toString('latin1')), 'the body to be "c, a, b"', quote(body));
    }),
    must('fixture.field-nul', 'RFC 9110 §5.5', 'Never hands a NUL in a value to the app', async (probe) => {
      const reply = await callFixture(probe, 'field', { fields: ['X-Probe: a\0b'] });
      if (reply.status !== 400) return expectBytes(reply.body, 'a b');
      if ((await callFixture(probe, 'field', { fields: ['X-Probe: a b'] })).status === 400)
        skip('a valid value gets 400 too');
    }),
    must(
      'fixture.trailer-not-merged',
      'RFC 9112 §7.1.2',
      'Does not merge a trailer into the header section',
      answers(
        'field',
        {
          method: 'POST',
          fields: [...CHUNKED, 'X-Probe: header'],
          raw: `${chunk('a')}0\r\nX-Probe: trailer\r\n\r\n`,
        },
        'header',
      ),
    ),
    must(
      'fixture.stream',
      'RFC 9112 §7.1',
      'Frames a body of unknown length',
      answers('stream', {}, STREAMED),
    ),
    must(
      'fixture.stream-head',
      'RFC 9110 §9.3.2',
      'Sends no chunk of a stream for HEAD',
      answers('stream', { method: 'HEAD' }, ''),
    ),
    must('fixture.stream-http-1-0', 'RFC 9112 §6.1', 'Streams to HTTP/1.0 without chunks', async (probe) => {
      const reply = await callFixture(probe, 'stream', {
        version: 'HTTP/1.0',
        fields: ['Connection: keep-alive'],
      });
      expectNoField(reply, 'Transfer-Encoding');
      expectBytes(reply.body, STREAMED);
    }),
    must(
      'fixture.broken-stream',
      'RFC 9110 §2.2',
      'Does not finish a reply whose source failed',
      async (probe) => {
        const connection = await probe.send({ url: await fixtureUrl(probe, 'broken') });
        const reply = await wholeReply(connection);
        if (reply && reply.status < 500)
          fail('a 5xx, or a body that is cut off', `a whole reply with status ${reply.status}`);
      },
    ),
    must('fixture.trailers', 'RFC 9112 §7.1.2', 'Sends trailers after the last chunk', async (probe) => {
      const reply = await callFixture(probe, 'trailers', { fields: ['TE: trailers', 'Connection: TE'] });
      expectBytes(reply.body, STREAMED);
      expectNoField(reply, 'X-Lines');
      const value =
        reply.trailers.get('x-lines') ?? skip('the trailer was dropped, as an intermediary may do');
      ensure(value === '3', 'the trailer X-Lines: 3', quote(value));
    }),
    should(
      'fixture.trailers-announced',
      'RFC 9110 §6.6.2',
      'Announces its trailers in Trailer',
      async (probe) => {
        const reply = await callFixture(probe, 'trailers', { fields: ['TE: trailers', 'Connection: TE'] });
        if (!reply.trailers.has('x-lines')) skip('the trailer was dropped, as an intermediary may do');
        expectField(reply, 'Trailer', /x-lines/i);
      },
    ),
    must(
      'fixture.no-content',
      'RFC 9110 §8.6',
      'Sends a 204 with no length, coding or body',
      async (probe) => {
        const reply = await callFixture(probe, 'no-content');
        expectStatus(reply, 204);
        expectNoField(reply, 'Content-Length');
        expectNoField(reply, 'Transfer-Encoding');
      },
    ),
    must('fixture.not-modified', 'RFC 9110 §15.4.5', 'Sends a 304 with no body', async (probe) => {
      expectStatus(await callFixture(probe, 'not-modified', { fields: ['If-None-Match: *'] }), 304);
    }),
    should('fixture.cookies', 'RFC 6265 §3', 'Keeps two Set-Cookie values on two lines', async (probe) => {
      const cookies = (await callFixture(probe, 'cookies')).fields.all('set-cookie').sort().join('\n');
      ensure(cookies === 'a=1\nb=2', 'two lines, "a=1" and "b=2"', quote(cookies));
    }),
    must(
      'fixture.slow-first',
      'RFC 9112 §9.3.2',
      'Holds back a quick reply until the slow one before it is sent',
      async (probe) => {
        const slow = { url: await fixtureUrl(probe, 'slow') };
        const quick = { url: await fixtureUrl(probe, 'field'), fields: ['X-Probe: quick'] };
        const connection = await probe.send({ ...slow, raw: probe.format(quick) });
        const replies = await readPipeline(connection, [slow, quick]);
        if (replies.length === 1) skip('the server closes after one reply');
        expectBytes(Buffer.concat(replies.map(({ body }) => body)), 'slowquick', 'the two bodies');
      },
    ),
    should(
      'fixture.slow-half-close',
      'RFC 9112 §9.6',
      'Finishes a slow reply for a client that has half-closed',
      async (probe) => {
        const connection = await probe.send({ url: await fixtureUrl(probe, 'slow') });
        connection.end();
        expectBytes((await connection.reply()).body, 'slow');
      },
    ),
  ],
};
