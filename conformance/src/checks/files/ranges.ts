import fc from 'fast-check';
import { must, should, type Check } from '../../engine/check.ts';
import type { Probe } from '../../engine/probe.ts';
import { forAll } from '../../engine/property.ts';
import { ensure, expectField, expectStatus, hasStatus, skip } from '../../engine/verdict.ts';
import type { Reply } from '../../wire/connection.ts';
import { type Span, expectRanges } from './parts.ts';
import { type Value, linesOf } from './preconditions.ts';
import {
  CACHING_FIELDS,
  OTHER_TAG,
  ask,
  dayBefore,
  expectWhole,
  strongTag,
  weakTag,
  whole,
} from './subject.ts';

const FIRST_TEN = 'Range: bytes=0-9';

/** One member of a Range field, and the bytes that it stands for. */
type RangeSpec = readonly [text: string, ...span: Span];

/** The content of the file, on a server that takes ranges. None has to. */
async function rangedFile(probe: Probe): Promise<Buffer> {
  const { body } = await whole(probe);
  return (await ask(probe, [FIRST_TEN])).status === 200 ? skip('the server ignores Range') : body;
}

/** The same, for a check that a refusal would pass: a server that refuses every range earns nothing by that. */
async function servedFile(probe: Probe): Promise<Buffer> {
  const file = await probe.once(rangedFile);
  const { status } = await ask(probe, [FIRST_TEN]);
  return status === 206 ? file : skip(`a plain range gets ${status}`);
}

/** True when ranges came, and false when the whole file did. */
async function expectMembers(probe: Probe, members: readonly RangeSpec[]): Promise<boolean> {
  const file = await probe.once(rangedFile);
  const reply = await ask(probe, [`Range: bytes=${members.map(([text]) => text).join(',')}`]);
  // RFC 9110 §14.2 lets a server ignore any Range.
  if (reply.status === 200) await expectWhole(probe, reply);
  else
    expectRanges(
      reply,
      file,
      members.map(([, ...span]) => span),
    );
  return reply.status !== 200;
}

function serves(members: (size: number) => readonly RangeSpec[]): Check['run'] {
  return async (probe) => {
    const { length } = await probe.once(rangedFile);
    if (!(await expectMembers(probe, members(length)))) skip('the server ignores this Range, as it may');
  };
}

/** No byte is selected: the server says so with 416, or ignores Range as it always may (RFC 9110 §14.2). */
async function selectsNothing(probe: Probe, range: string): Promise<Reply> {
  await probe.once(servedFile);
  const reply = await ask(probe, [`Range: ${range}`]);
  expectStatus(reply, 416, 200);
  if (reply.status === 200) await expectWhole(probe, reply);
  return reply;
}

function ignoresRange(fields: Record<string, Value>): Check['run'] {
  return async (probe) => {
    await probe.once(rangedFile);
    await expectWhole(probe, await ask(probe, await linesOf(probe, { Range: 'bytes=0-9', ...fields })));
  };
}

/** Sets of ranges in order and apart, as a server may refuse others (RFC 9110 §14.2). */
function rangeSets(size: number): fc.Arbitrary<RangeSpec[]> {
  const offsets = fc.uniqueArray(fc.nat(size - 1), { minLength: 1, maxLength: 8 });
  return fc.tuple(offsets, fc.constantFrom('open', 'suffix', 'past')).map(([unsorted, ending]) => {
    const sorted = unsorted.toSorted((one, other) => one - other);
    return sorted.flatMap((first, at): RangeSpec[] => {
      if (at % 2 === 1) return [];
      const last = sorted[at + 1];
      if (last !== undefined) return [[`${first}-${last}`, first, last]];
      const texts = { open: `${first}-`, suffix: `-${size - first}`, past: `${first}-${size + first}` };
      return [[texts[ending], first, size - 1]];
    });
  });
}

const BYTES = 'RFC 9110 §14.1.2';
const IF_RANGE = 'RFC 9110 §13.1.5';

export const ranges: readonly Check[] = [
  must(
    'files.range',
    BYTES,
    'Serves a range',
    serves(() => [['10-19', 10, 19]]),
  ),
  must(
    'files.range-open',
    BYTES,
    'Serves a range with no end',
    serves((size) => [['90-', 90, size - 1]]),
  ),
  must(
    'files.range-first-byte',
    BYTES,
    'Serves the first byte alone',
    serves(() => [['0-0', 0, 0]]),
  ),
  must(
    'files.range-suffix',
    BYTES,
    'Serves the last bytes',
    serves((size) => [['-10', size - 10, size - 1]]),
  ),
  must(
    'files.range-long-suffix',
    BYTES,
    'Takes a suffix longer than the file for all of it',
    serves((size) => [[`-${size + 1}`, 0, size - 1]]),
  ),
  must(
    'files.range-clipped',
    BYTES,
    'Ends a range where the file ends',
    serves((size) => [[`50-${size + 899}`, 50, size - 1]]),
  ),
  must('files.range-large-number', BYTES, 'Reads an offset past 32 bits', async (probe) => {
    await selectsNothing(probe, `bytes=${2 ** 32 + 5}-`);
    await serves((size) => [[`5-${2 ** 32 + 1}`, 5, size - 1]])(probe);
  }),
  must(
    'files.range-multiple',
    'RFC 9110 §15.3.7.2',
    'Serves several ranges, or some of them',
    serves((size) => [
      ['0-4', 0, 4],
      ['-5', size - 5, size - 1],
    ]),
  ),
  must(
    'files.range-sets',
    'RFC 9110 §15.3.7',
    'Gives the right bytes for any set of ranges',
    async (probe) => {
      const { length } = await probe.once(rangedFile);
      await forAll(probe, rangeSets(length), async (members, attempt) => {
        await expectMembers(attempt, members);
      });
    },
  ),
  should(
    'files.range-unsatisfiable',
    'RFC 9110 §15.5.17',
    'Answers a range past the end with 416 and the size, or with the file',
    async (probe) => {
      const { length } = await probe.once(rangedFile);
      const reply = await selectsNothing(probe, `bytes=${length}-`);
      if (reply.status === 416) expectField(reply, 'Content-Range', `bytes */${length}`);
    },
  ),
  should('files.range-overlap', 'RFC 9110 §17.15', 'Does not send a file many times over', async (probe) => {
    const { length } = await probe.once(servedFile);
    const reply = await ask(probe, [`Range: bytes=${Array(5).fill('0-').join(',')}`]);
    expectStatus(reply, 200, 206, '4xx');
    const modest = hasStatus(reply, '4xx') || reply.body.length < 3 * length + 1024;
    ensure(modest, 'the ranges to be joined, ignored or refused', `${reply.body.length} bytes`);
  }),
  must(
    'files.range-unit',
    'RFC 9110 §14.2',
    'Ignores a unit that it does not know, or answers 416',
    async (probe) => {
      await selectsNothing(probe, 'quays=0-9');
    },
  ),
  must('files.range-head', 'RFC 9110 §14.2', 'Ignores Range on HEAD', async (probe) => {
    await probe.once(rangedFile);
    expectStatus(await ask(probe, [FIRST_TEN], 'HEAD'), 200);
  }),
  must(
    'files.range-fields',
    'RFC 9110 §15.3.7',
    'Repeats in a 206 the type and the fields that guide caches',
    async (probe) => {
      await probe.once(servedFile);
      const { fields } = await whole(probe);
      const reply = await ask(probe, [FIRST_TEN]);
      for (const name of [...CACHING_FIELDS, 'Content-Type']) {
        if (fields.has(name)) expectField(reply, name);
      }
    },
  ),
  should('files.if-range', IF_RANGE, 'Serves the range when If-Range holds', async (probe) => {
    const file = await probe.once(rangedFile);
    const reply = await ask(probe, [FIRST_TEN, `If-Range: ${await strongTag(probe)}`]);
    expectRanges(reply, file, [[0, 9]]);
  }),
  must(
    'files.if-range-other',
    IF_RANGE,
    'Sends the whole file for another ETag',
    ignoresRange({ 'If-Range': OTHER_TAG }),
  ),
  must(
    'files.if-range-weak',
    IF_RANGE,
    'Sends the whole file for a weak ETag',
    ignoresRange({ 'If-Range': weakTag }),
  ),
  must(
    'files.if-range-date',
    IF_RANGE,
    'Sends the whole file for another date',
    ignoresRange({ 'If-Range': dayBefore }),
  ),
];
