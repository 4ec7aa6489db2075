import { must, should, type Check, type Section } from '../../engine/check.ts';
import type { Probe, Request } from '../../engine/probe.ts';
import { fail, skip, type StatusPattern } from '../../engine/verdict.ts';
import { LAST_CHUNK, chunk } from '../../wire/request.ts';
import {
  METHODS,
  abandoned,
  differs,
  expectEchoed,
  expectPostTaken,
  expectRefusals,
  framed,
  neverWraps,
  skipAsAlike,
  unframed,
} from './bodies.ts';
import {
  CONTENT,
  CONTENT_TYPE,
  getStatus,
  requireBodyReading,
  validLength,
  validOldLength,
} from './controls.ts';
import { expectInStep, expectLastReply, wholeReply } from './outcomes.ts';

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
  return (probe) => expectRefusals(probe, withCodings(coding), statuses);
}

/**
 * Two parsers could disagree on where this request ends, so its reply has to be the last, whichever way the server
 * reads it. A second reply, even a 400, shows that it went on to read another request.
 */
async function expectLastRequest(
  probe: Probe,
  request: Request,
  controls: typeof validLength,
): Promise<void> {
  await probe.once(getStatus);
  let shown = false;
  for (const method of METHODS) {
    const connection = await probe.send({ method, ...request });
    const reply = await wholeReply(connection);
    if (reply && !(await connection.closes('the connection to close'))) {
      fail('the connection to close', `a further reply, ${(await connection.head()).status}`);
    }
    shown ||= await differs(probe, controls[method], reply);
  }
  if (!shown) skipAsAlike();
}

export const framing: Section = {
  name: 'framing',
  title: 'Message framing',
  checks: [
    must('framing.length', 'RFC 9112 §9.3', 'Reads a whole body', framed(withLengths(SIZE))),
    must('framing.length-zero', SPEC, 'Accepts a length of zero', framed({ body: '' }, '', 400)),
    must(
      'framing.length-leading-zeros',
      'RFC 9110 §8.6',
      'Reads a length with leading zeros as decimal',
      framed(withLengths(`00${SIZE}`)),
    ),
    must('framing.no-length', SPEC, 'Takes a request with no length to have no body', framed({}, '', 400)),
    must(
      'framing.large-body',
      'RFC 9112 §9.3',
      'Reads all of a large body',
      framed({ fields: [CONTENT_TYPE], body: CONTENT.repeat(3000) }, CONTENT.repeat(3000), 400),
    ),
    must('framing.late-body', 'RFC 9112 §9.3', 'Reads a body that comes after its head', async (probe) => {
      await requireBodyReading(probe);
      const connection = await probe.send({ method: 'POST', ...withLengths(SIZE), raw: '' });
      await connection.next(50);
      connection.send(CONTENT);
      const reply = await connection.reply();
      await expectPostTaken(probe, reply);
      if (!(await expectInStep(probe, connection, reply)))
        await expectEchoed(probe, withLengths(SIZE), CONTENT);
    }),
    must(
      'framing.get-with-body',
      'RFC 9112 §6',
      'Frames a GET by its length, like any other request',
      async (probe) => {
        const connection = await probe.send(withLengths(SIZE));
        const reply = await connection.reply();
        if (!(await expectInStep(probe, connection, reply)))
          skip('the server closes after its reply, which hides whether it read the body');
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
      async (probe) => {
        const request = withLengths(SIZE, SIZE);
        const { status } = await probe.exchange({ method: 'POST', ...request });
        const refused = status === 400 && (await probe.once(validLength.POST)).status !== 400;
        if (!refused) await framed(request)(probe);
      },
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
      abandoned(withLengths(SIZE + 10), 'cut short'),
    ),
    must(
      'framing.length-and-chunked',
      'RFC 9112 §6.1',
      'Closes after a request with both a length and a coding',
      async (probe) => {
        const fields = [CONTENT_TYPE, `Content-Length: ${CHUNKS.length}`, 'Transfer-Encoding: chunked'];
        await expectLastRequest(probe, { fields, raw: CHUNKS }, validLength);
      },
    ),
    must(
      'framing.chunked-in-http-1-0',
      'RFC 9112 §6.1',
      'Closes after an HTTP/1.0 request with a coding',
      async (probe) => {
        const fields = [CONTENT_TYPE, 'Connection: keep-alive', 'Transfer-Encoding: chunked'];
        await probe.once(getStatus);
        // A server that ignores the coding might close on chunks, as they are no request. This body is one.
        for (const method of METHODS) {
          const connection = await probe.send({ method, version: 'HTTP/1.0', fields, raw: probe.format() });
          if (await wholeReply(connection)) await expectLastReply(connection);
          connection.destroy();
        }
        await expectLastRequest(probe, { version: 'HTTP/1.0', fields, raw: CHUNKS }, validOldLength);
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
