import { must, should, type Check, type Section } from '../../engine/check.ts';
import { expectStatus, hasStatus, skip, type StatusPattern } from '../../engine/verdict.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import { CONTENT, CONTENT_TYPE, requireBodyReading } from './controls.ts';
import {
  expectAbandoned,
  expectInStep,
  expectLastReply,
  expectPostTaken,
  framed,
  neverWraps,
  refusesEveryPost,
  unframed,
} from './outcomes.ts';

const SPEC = 'RFC 9112 §6.3';
const SIZE = CONTENT.length;
const CHUNKS = chunk(CONTENT) + LAST_CHUNK;

function withLengths(...values: (string | number)[]) {
  return { fields: [CONTENT_TYPE, ...values.map((value) => `Content-Length: ${value}`)], raw: CONTENT };
}

function withCodings(...values: string[]) {
  return { fields: [CONTENT_TYPE, ...values.map((value) => `Transfer-Encoding: ${value}`)], raw: CHUNKS };
}

// 501 is right too for these, since the server may not know the other coding (RFC 9112 §6.1).
function notChunked(...values: string[]): Check['run'] {
  return unframed(withCodings(...values), 400, 501);
}

function unsupported(coding: string, ...statuses: StatusPattern[]): Check['run'] {
  return async (probe) => {
    const reply = await probe.exchange({ method: 'POST', ...withCodings(coding) });
    if (!hasStatus(reply, ...statuses) && (await refusesEveryPost(probe, reply))) {
      skip(`the server refuses every POST with ${reply.status}, which hides what it makes of this one`);
    }
    expectStatus(reply, ...statuses);
  };
}

export const framing: Section = {
  name: 'framing',
  title: 'Message framing',
  checks: [
    must('framing.length', 'RFC 9112 §9.3', 'Reads a whole body, or closes', framed(withLengths(SIZE))),
    must('framing.length-zero', SPEC, 'Accepts a length of zero', framed({ body: '' }, 400)),
    must(
      'framing.length-leading-zeros',
      'RFC 9110 §8.6',
      'Reads a length with leading zeros as decimal',
      framed(withLengths(`00${SIZE}`)),
    ),
    must('framing.no-length', SPEC, 'Takes a request with no length to have no body', framed({}, 400, 411)),
    must(
      'framing.large-body',
      'RFC 9112 §9.3',
      'Reads all of a large body, or closes',
      framed({ fields: [CONTENT_TYPE], body: CONTENT.repeat(3000) }, 400, 413),
    ),
    must(
      'framing.late-body',
      'RFC 9112 §9.3',
      'Reads a body that comes after its head, or closes',
      async (probe) => {
        await requireBodyReading(probe);
        const connection = await probe.send({ method: 'POST', ...withLengths(SIZE), raw: '' });
        await connection.next(50);
        connection.send(CONTENT);
        const reply = await connection.reply();
        await expectPostTaken(probe, reply);
        await expectInStep(probe, connection, reply);
      },
    ),
    must(
      'framing.get-with-body',
      'RFC 9112 §6',
      'Frames a GET by its length, like any other request',
      async (probe) => {
        const connection = await probe.send(withLengths(SIZE));
        await expectInStep(probe, connection, await connection.reply());
      },
    ),
    must(
      'framing.length-negative',
      SPEC,
      'Answers 400 to a negative length, and closes',
      unframed(withLengths(-1), 400),
    ),
    must(
      'framing.length-plus',
      SPEC,
      'Answers 400 to a length with a plus sign, and closes',
      unframed(withLengths(`+${SIZE}`), 400),
    ),
    must(
      'framing.length-hex',
      SPEC,
      'Answers 400 to a hexadecimal length, and closes',
      unframed(withLengths(`0x${SIZE.toString(16)}`), 400),
    ),
    must(
      'framing.length-suffix',
      SPEC,
      'Answers 400 to a length with letters after it, and closes',
      unframed(withLengths(`${SIZE}abc`), 400),
    ),
    must(
      'framing.length-empty',
      SPEC,
      'Answers 400 to an empty length, and closes',
      unframed({ ...withLengths(''), raw: '' }, 400),
    ),
    must(
      'framing.lengths-differ',
      SPEC,
      'Answers 400 to two lengths that differ, and closes',
      unframed(withLengths(SIZE, SIZE - 2), 400),
    ),
    must(
      'framing.length-list-differs',
      SPEC,
      'Answers 400 to a list of lengths that differ, and closes',
      unframed(withLengths(`${SIZE}, ${SIZE - 2}`), 400),
    ),
    must(
      'framing.lengths-alike',
      'RFC 9110 §8.6',
      'Takes two equal lengths for one, or refuses them',
      framed(withLengths(SIZE, SIZE), 400),
    ),
    must(
      'framing.length-overflow',
      'RFC 9110 §8.6',
      'Does not let a huge length wrap round',
      neverWraps(withLengths(String(2n ** 64n + BigInt(SIZE)))),
    ),
    must(
      'framing.body-cut-short',
      SPEC,
      'Closes when the client stops before the end of the body',
      async (probe) => {
        await requireBodyReading(probe);
        const connection = await probe.send({ method: 'POST', ...withLengths(SIZE + 10) });
        connection.end();
        await expectAbandoned(connection);
      },
    ),
    must(
      'framing.length-and-chunked',
      'RFC 9112 §6.1',
      'Closes after a request with both a length and a coding',
      async (probe) => {
        await requireBodyReading(probe);
        const fields = [CONTENT_TYPE, `Content-Length: ${CHUNKS.length}`, 'Transfer-Encoding: chunked'];
        const connection = await probe.send({ method: 'POST', fields, raw: CHUNKS });
        await connection.reply();
        await expectLastReply(connection);
      },
    ),
    must(
      'framing.chunked-in-http-1-0',
      'RFC 9112 §6.1',
      'Closes after an HTTP/1.0 request with a coding',
      async (probe) => {
        await requireBodyReading(probe);
        const fields = [CONTENT_TYPE, 'Connection: keep-alive', 'Transfer-Encoding: chunked'];
        await expectAbandoned(await probe.send({ method: 'POST', version: 'HTTP/1.0', fields, raw: CHUNKS }));
      },
    ),
    must(
      'framing.chunked-not-last',
      SPEC,
      'Refuses codings that do not end in chunked, and closes',
      notChunked('chunked, gzip'),
    ),
    must(
      'framing.chunked-not-last-line',
      SPEC,
      'Refuses a second coding line after chunked, and closes',
      notChunked('chunked', 'gzip'),
    ),
    must('framing.identity-coding', SPEC, 'Refuses the coding identity, and closes', notChunked('identity')),
    must(
      'framing.chunked-lookalike',
      SPEC,
      'Refuses a coding that only contains the word chunked, and closes',
      notChunked('xchunked'),
    ),
    should(
      'framing.unknown-coding',
      'RFC 9112 §6.1',
      'Answers 501 to a coding that it does not know',
      unsupported('x-quayside, chunked', 501),
    ),
    should(
      'framing.chunked-parameter',
      'RFC 9112 §7.1',
      'Treats a parameter of chunked as an error',
      unsupported('chunked;a=b', 400, 501),
    ),
  ],
};
